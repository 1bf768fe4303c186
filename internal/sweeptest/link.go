package sweeptest

import (
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// Mbit is a rate of one megabit a second, in bytes.
const Mbit = 1e6 / 8

// Link is a slow network: a proxy on loopback that throttles and counts bytes.
type Link struct {
	// Address is the HOST:PORT that clients dial.
	Address string
	// Up carries bytes to the server, and Down from it.
	Up, Down Lane

	mu     sync.Mutex
	isCut  bool
	conns  []net.Conn
	relays sync.WaitGroup
}

// Lane is one direction of a link, which all its connections share.
type Lane struct {
	rate  float64
	bytes atomic.Int64

	mu     sync.Mutex
	freeAt time.Time
}

// Bytes is how many the lane has carried.
func (l *Lane) Bytes() int64 { return l.bytes.Load() }

// NewLink relays to a server on loopback, at that many bytes a second. A rate of 0 is no limit.
func NewLink(tb testing.TB, server string, up, down float64) *Link {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(tb, err)
	l := &Link{Address: listener.Addr().String(), Up: Lane{rate: up}, Down: Lane{rate: down}}
	l.relays.Go(func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			l.connect(client, strings.TrimPrefix(server, "nats://"))
		}
	})
	tb.Cleanup(func() {
		_ = listener.Close()
		l.Cut()
		l.relays.Wait()
	})
	return l
}

// URL is the link's address for a NATS client.
func (l *Link) URL() string { return "nats://" + l.Address }

// Cut drops the link's connections, and refuses new ones until Mend.
func (l *Link) Cut() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, conn := range l.conns {
		_ = conn.Close()
	}
	l.isCut, l.conns = true, nil
}

// Mend lets connections through again.
func (l *Link) Mend() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.isCut = false
}

func (l *Link) connect(client net.Conn, address string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.isCut {
		if server, err := net.Dial("tcp", address); err == nil {
			l.conns = append(l.conns, client, server)
			l.relays.Go(func() { l.Up.relay(server, client) })
			l.relays.Go(func() { l.Down.relay(client, server) })
			return
		}
	}
	_ = client.Close()
}

func (l *Lane) relay(to, from net.Conn) {
	defer to.Close()
	buffer := make([]byte, 16<<10)
	for {
		n, err := from.Read(buffer)
		time.Sleep(l.reserve(n))
		l.bytes.Add(int64(n))
		if _, writeErr := to.Write(buffer[:n]); err != nil || writeErr != nil {
			return
		}
	}
}

// reserve returns how long it takes until that many more bytes have passed.
func (l *Lane) reserve(bytes int) time.Duration {
	if l.rate == 0 {
		return 0
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	// A little credit makes up for sleeps that run over.
	if earliest := time.Now().Add(-20 * time.Millisecond); l.freeAt.Before(earliest) {
		l.freeAt = earliest
	}
	l.freeAt = l.freeAt.Add(time.Duration(float64(bytes) / l.rate * float64(time.Second)))
	return time.Until(l.freeAt)
}
