//go:build unix

package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io/fs"
	"math/big"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

const secret = "s3cr3t-Zq81"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wantLoginWorks runs a sweep with a separate worker, and looks for the secret
// in all that they print and store.
func wantLoginWorks(t *testing.T, c *cluster, url string, environment ...string) {
	t.Helper()
	start := func(args ...string) *sweeptest.Process {
		cmd := exec.Command(sweepPath(), args...)
		cmd.Env = append([]string{"NATS_URL=" + url}, environment...)
		return sweeptest.Start(t, cmd)
	}
	s := newStudy(t, smallGrid)
	submit := start("submit", s.grid, "--out", s.dir)
	submit.Await("no live worker")
	status := start("status").Exit(0)
	worker := start("worker", "--log-level", "debug")
	defer worker.Kill()
	submit.Exit(0)
	if rows := s.rows(); len(rows) != smallJobs {
		t.Errorf("%d rows", len(rows))
	}
	seen := c.server.Stderr()
	for _, p := range []*sweeptest.Process{submit, status, worker, start("help", "worker").Exit(0), start("server", "--help").Exit(0)} {
		seen += p.Stdout() + p.Stderr()
	}
	for _, dir := range []string{s.dir, c.store} {
		check(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, _ error) error {
			data, _ := os.ReadFile(path) // a directory, or a file that the broker just removed
			seen += string(data)
			return nil
		}))
	}
	if strings.Contains(seen, secret) {
		t.Error("the secret was printed or stored")
	}
}

func TestLoginWithToken(t *testing.T) {
	t.Parallel()
	c := ownCluster(t, "--token", secret)
	wantLoginWorks(t, c, c.url, "NATS_TOKEN="+secret)
	sweep(t, "status", "--nats", c.url).Exit(1).Await("refused the login")
	sweep(t, "worker", "--nats", c.url, "--token", "wrong").Exit(1).Await("refused the login")
}

func TestLoginWithUserAndPassword(t *testing.T) {
	t.Parallel()
	c := stockCluster(t, "--user", "ana", "--pass", secret)
	wantLoginWorks(t, c, c.url, "NATS_USER=ana", "NATS_PASSWORD="+secret)
	wantLoginWorks(t, c, strings.Replace(c.url, "//", "//ana:"+secret+"@", 1))
	for _, login := range []string{"bob:" + secret, "ana:%zz" + secret} {
		refused := sweep(t, "status", "--nats", strings.Replace(c.url, "//", "//"+login+"@", 1)).Exit(1)
		if strings.Contains(refused.Stderr(), secret) {
			t.Errorf("the error shows the password: %s", refused.Stderr())
		}
	}
}

// operatorFiles returns a server's configuration for one account with these limits, and a user's credentials.
func operatorFiles(t *testing.T, limit func(*jwt.OperatorLimits)) (configFile, credentialsFile string) {
	newKey := func(create func() (nkeys.KeyPair, error)) (nkeys.KeyPair, string) {
		pair, err := create()
		check(t, err)
		public, err := pair.PublicKey()
		check(t, err)
		return pair, public
	}
	sign := func(claims jwt.Claims, by nkeys.KeyPair) string {
		token, err := claims.Encode(by)
		check(t, err)
		return token
	}
	operator, operatorKey := newKey(nkeys.CreateOperator)
	_, systemKey := newKey(nkeys.CreateAccount)
	account, accountKey := newKey(nkeys.CreateAccount)
	user, userKey := newKey(nkeys.CreateUser)
	accountClaims := jwt.NewAccountClaims(accountKey)
	limit(&accountClaims.Limits)
	seed, err := user.Seed()
	check(t, err)
	credentials, err := jwt.FormatUserConfig(sign(jwt.NewUserClaims(userKey), account), seed)
	check(t, err)

	return writeFile(t, "nats.conf", fmt.Sprintf(
		"operator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload: { %[2]s: %q, %s: %q }\n",
		sign(jwt.NewOperatorClaims(operatorKey), operator), systemKey, sign(jwt.NewAccountClaims(systemKey), operator),
		accountKey, sign(accountClaims, operator))), writeFile(t, "user.creds", string(credentials))
}

func TestLoginWithCredentialsFile(t *testing.T) {
	t.Parallel()
	config, credentials := operatorFiles(t, func(limits *jwt.OperatorLimits) {
		limits.JetStreamLimits = jwt.JetStreamLimits{DiskStorage: -1, MemoryStorage: -1, Streams: -1, Consumer: -1}
	})
	c := stockCluster(t, "-c", config)
	wantLoginWorks(t, c, c.url, "NATS_CREDS="+credentials)
	sweep(t, "status", "--nats", c.url).Exit(1).Await("refused the login")
	sweep(t, "worker", "--nats", c.url, "--creds", "absent.creds").Exit(1).Await("cannot read the broker credentials")
}

// selfSigned returns a certificate for loopback that is its own authority.
func selfSigned(t *testing.T) (certFile, keyFile string) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, IsCA: true, BasicConstraintsValid: true,
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	check(t, err)
	keyBytes, err := x509.MarshalECPrivateKey(key)
	check(t, err)
	return writeFile(t, "cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}))),
		writeFile(t, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: keyBytes})))
}

func TestLoginOverTLS(t *testing.T) {
	t.Parallel()
	cert, key := selfSigned(t)
	c := ownCluster(t, "--token", secret, "--tlscert", cert, "--tlskey", key)
	wantLoginWorks(t, c, c.url, "NATS_TOKEN="+secret, "NATS_CA="+cert)
	sweep(t, "status", "--nats", c.url, "--token", secret).Exit(1).Await("cannot trust the broker")

	mutual := stockCluster(t, "--tlsverify", "--tlscert", cert, "--tlskey", key, "--tlscacert", cert)
	wantLoginWorks(t, mutual, mutual.url, "NATS_CA="+cert, "NATS_CERT="+cert, "NATS_KEY="+key)
	sweep(t, "status", "--nats", mutual.url, "--tlsca", cert).Exit(1)
}

func TestLoginToAServerThatStartsWithTLS(t *testing.T) {
	t.Parallel()
	cert, key := selfSigned(t)
	c := configuredCluster(t, fmt.Sprintf("tls { cert_file: %q, key_file: %q, handshake_first: true, timeout: 60 }", cert, key))
	c.worker("without", "--tlsca", cert).Exit(1).Await("Add --tlsfirst")
	c.worker("with", "--tlsca", cert, "--tlsfirst").Await("worker ready")
}

func TestExitIdleDoesNotHideAServerWithoutJetStream(t *testing.T) {
	t.Parallel()
	host, port := sweeptest.FreeAddress(t)
	startStock(t, "-a", host, "-p", port)
	sweep(t, "worker", "--nats", host+":"+port, "--exit-idle", "1s").Exit(1).Await("without JetStream")
}
