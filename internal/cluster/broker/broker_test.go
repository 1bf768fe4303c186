package broker_test

import (
	"errors"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"
	"go.uber.org/goleak"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var discard = slog.New(slog.DiscardHandler)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// startServer runs a server on a free loopback port. Unlike sweeptest.Broker it
// takes any options, as the servers that people bring do.
func startServer(t *testing.T, options *server.Options) (url string) {
	t.Helper()
	options.Host, options.Port, options.NoSigs, options.StoreDir = "127.0.0.1", server.RANDOM_PORT, true, t.TempDir()
	s, err := server.NewServer(options)
	check(t, err)
	s.Start()
	t.Cleanup(func() {
		s.Shutdown()
		s.WaitForShutdown()
	})
	if !s.ReadyForConnections(sweeptest.Patience) {
		t.Fatal("the server did not start")
	}
	return s.ClientURL()
}

func connect(t *testing.T, url string) (*broker.Broker, *nats.Conn) {
	t.Helper()
	conn, err := broker.Dial(t.Context(), broker.Address{URL: url}, 0, discard)
	check(t, err)
	t.Cleanup(conn.Close)
	b, err := broker.New(conn, "")
	check(t, err)
	return b, conn
}

// maxPayload is small, so that small test data need several messages.
const maxPayload = 4096

func newBroker(t *testing.T) (*broker.Broker, *nats.Conn) {
	t.Helper()
	return connect(t, startServer(t, &server.Options{JetStream: true, MaxPayload: maxPayload}))
}

// newQueue makes a queue for a new sweep.
func newQueue(t *testing.T, b *broker.Broker, ackWait time.Duration) *broker.Queue {
	t.Helper()
	q, _, err := b.EnsureQueue(t.Context(), job.NewSweepID(), broker.QueueConfig{Format: 1, InMemory: true, AckWait: ackWait})
	check(t, err)
	return q
}

func wantBacklog(t *testing.T, b *broker.Broker, q *broker.Queue, want broker.Backlog) {
	t.Helper()
	if got, err := b.Backlog(t.Context(), q.ID); err != nil || got != want {
		t.Fatalf("backlog %+v, error %v; want %+v", got, err, want)
	}
}

func awaitBacklog(t *testing.T, b *broker.Broker, q *broker.Queue, want broker.Backlog) {
	t.Helper()
	sweeptest.Until(t, "the broker has dropped what was acknowledged", func() bool {
		got, err := b.Backlog(t.Context(), q.ID)
		return err == nil && got == want
	})
}

func wantReason(t *testing.T, err error, want broker.Reason) {
	t.Helper()
	var known *broker.Error
	if !errors.As(err, &known) || known.Reason != want {
		t.Fatalf("error %v, want one with reason %d", err, want)
	}
}

func wantUnsuitable(t *testing.T, err error, want broker.Reason) {
	t.Helper()
	wantReason(t, err, want)
	if !errors.Is(err, broker.ErrUnsuitable) {
		t.Errorf("%v does not match ErrUnsuitable", err)
	}
}

func TestCheckRefusesAServerWithoutJetStream(t *testing.T) {
	suitable, _ := newBroker(t)
	check(t, suitable.Check(t.Context()))
	plain, _ := connect(t, startServer(t, &server.Options{}))
	wantUnsuitable(t, plain.Check(t.Context()), broker.NoJetStream)
}

// hangUp returns the address of a listener that closes every connection.
func hangUp(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	var accepting sync.WaitGroup
	accepting.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_ = conn.Close()
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		accepting.Wait()
	})
	return listener.Addr().String()
}

func TestDialGivesItsReasonAndNoSecret(t *testing.T) {
	const secret = "hunter2"
	host := strings.TrimPrefix(startServer(t, &server.Options{Authorization: "right"}), "nats://")
	file := func(text string) string {
		path := filepath.Join(t.TempDir(), "login")
		check(t, os.WriteFile(path, []byte(text), 0o600))
		return path
	}
	user, err := nkeys.CreateUser()
	check(t, err)
	key, err := user.Seed()
	check(t, err)
	seed := file(string(key))
	// With endless patience, a failure that Dial took for temporary would never return.
	for name, c := range map[string]struct {
		address  broker.Address
		patience time.Duration
		want     broker.Reason
	}{
		"wrong token":           {broker.Address{URL: "nats://" + secret + "@" + host}, broker.Forever, broker.LoginRefused},
		"bad URL":               {broker.Address{URL: "nats://me:" + secret + "@" + host + "x"}, broker.Forever, broker.BadURL},
		"bad port":              {broker.Address{URL: "nats://" + secret + "@127.0.0.1:422222"}, broker.Forever, broker.BadURL},
		"bad port in a list":    {broker.Address{URL: "127.0.0.1:0," + host}, broker.Forever, broker.BadURL},
		"malformed credentials": {broker.Address{URL: host, Credentials: file(secret)}, broker.Forever, broker.BadCredentialsFile},
		"credentials and NKey":  {broker.Address{URL: host, Credentials: seed, NKey: seed}, broker.Forever, broker.TwoLogins},
		"unwanted NKey":         {broker.Address{URL: host, NKey: seed}, broker.Forever, broker.LoginRefused},
		"unwanted TLS first":    {broker.Address{URL: host, TLSFirst: true}, broker.Forever, broker.TLSFirstUnwanted},
		"no TLS":                {broker.Address{URL: "tls://" + secret + "@" + host}, broker.Forever, broker.NoTLS},
		"missing file":          {broker.Address{URL: host, NKey: filepath.Join(t.TempDir(), "seed")}, broker.Forever, broker.BadCredentialsFile},
		"no answer":             {broker.Address{URL: "nats://" + secret + "@" + hangUp(t)}, 0, broker.NoAnswer},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := broker.Dial(t.Context(), c.address, c.patience, discard)
			wantReason(t, err, c.want)
			if strings.Contains(err.Error(), secret) {
				t.Errorf("the secret is in %q", err)
			}
		})
	}
}

func TestAddressPrintsNoSecret(t *testing.T) {
	for url, want := range map[string]string{
		"head:4222":                         "nats://head:4222",
		"tls://me:secret@a:1, token@b:2":    "tls://a:1,nats://b:2",
		"nats://me:with,comma@and@sign@a:1": "nats://a:1",
	} {
		if got := (broker.Address{URL: url}).String(); got != want {
			t.Errorf("%q prints as %q, want %q", url, got, want)
		}
	}
}
