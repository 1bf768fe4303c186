package sweeptest

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// RunWithBinaries is the body of a TestMain. It builds sweep and the other
// packages into a new directory, which it names in binDir, and runs the tests.
func RunWithBinaries(m *testing.M, binDir *string, others ...string) (status int) {
	dir, err := os.MkdirTemp("", "sweep-test")
	if err == nil {
		defer os.RemoveAll(dir)
		err = os.Chmod(dir, 0o755) // A test may run them as another user.
	}
	if err == nil {
		install := exec.Command("go", append([]string{"install", "github.com/fracsweep/sweep/cmd/sweep"}, others...)...)
		install.Env, install.Stderr = append(os.Environ(), "GOBIN="+dir), os.Stderr
		err = install.Run()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "cannot build the binaries:", err)
		return 1
	}
	*binDir = dir
	return m.Run()
}

// The system never picks these ports by itself, so a server finds its own still
// free when it restarts.
const lowestPort, ports = 12000, 20000

var (
	firstPort  = rand.Int64N(ports)
	portsTried atomic.Int64
)

// FreeAddress returns a loopback address that no other test of this process has.
func FreeAddress(tb testing.TB) (host, port string) {
	tb.Helper()
	for portsTried.Load() < ports {
		host, port = "127.0.0.1", strconv.FormatInt(lowestPort+(firstPort+portsTried.Add(1))%ports, 10)
		if listener, err := net.Listen("tcp", net.JoinHostPort(host, port)); err == nil {
			_ = listener.Close()
			return host, port
		}
	}
	tb.Fatal("no loopback port is free")
	return "", ""
}

// Streams asks the server itself what it holds.
func Streams(tb testing.TB, url string) []*jetstream.StreamInfo {
	tb.Helper()
	conn, err := nats.Connect(url, nats.Timeout(Patience))
	if err != nil {
		tb.Fatal(err)
	}
	defer conn.Close()
	js, err := jetstream.New(conn)
	if err != nil {
		tb.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(tb.Context(), Patience)
	defer cancel()
	var streams []*jetstream.StreamInfo
	list := js.ListStreams(ctx)
	for info := range list.Info() {
		streams = append(streams, info)
	}
	if err := list.Err(); err != nil {
		tb.Fatal(err)
	}
	return streams
}
