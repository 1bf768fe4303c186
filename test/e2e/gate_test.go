//go:build unix

package e2e

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"net"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// gate relays a worker's connection to the broker, but withholds some messages
// until the test opens it. Heartbeats still pass, so to the broker the job is
// running. That keeps a sweep midway for as long as a test needs, on a machine
// of any speed and at no cost in processor time.
type gate struct {
	t   *testing.T
	url string

	// mu guards the rest, and all writes to the broker.
	mu        sync.Mutex
	withholds func(subject, message []byte) bool
	isOpen    bool
	withheld  []withheldMessage
}

type withheldMessage struct {
	broker  net.Conn
	message []byte
}

var (
	resultsSubject = regexp.MustCompile(`^sweep\.queue\.\w+\.\w+\.results\.`)
	// The head is a checkpoint's last message. It says what share of the job is done.
	checkpointHeadSubject = regexp.MustCompile(`^sweep\.queue\.\w+\.\w+\.checkpoint\.\w+\.head$`)
)

// newGate lets the first few messages of results through, and withholds the others.
func newGate(c *cluster, allowed int) *gate {
	return startGate(c, func(subject, _ []byte) bool {
		if !resultsSubject.Match(subject) {
			return false
		}
		allowed--
		return allowed < 0
	})
}

// newCheckpointGate withholds the checkpoints of a job once more than a share of
// it is done. A job waits while it is saved, so the job stands still there.
func newCheckpointGate(c *cluster, share float64) *gate {
	return startGate(c, func(subject, message []byte) bool {
		if !checkpointHeadSubject.Match(subject) {
			return false
		}
		var head struct{ Done float64 }
		return json.Unmarshal(message[bytes.LastIndexByte(message, '{'):], &head) == nil && head.Done > share
	})
}

// startGate relays to the cluster's first server.
func startGate(c *cluster, withholds func(subject, message []byte) bool) *gate {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(c.t, err)
	c.t.Cleanup(func() { _ = listener.Close() })
	g := &gate{t: c.t, url: "nats://" + listener.Addr().String(), withholds: withholds}
	address, _, _ := strings.Cut(strings.TrimPrefix(c.url, "nats://"), ",")
	go func() {
		for {
			worker, err := listener.Accept()
			if err != nil {
				return
			}
			go g.relay(worker, address)
		}
	}()
	return g
}

// relay ends each side of a connection when the other one ends.
func (g *gate) relay(worker net.Conn, address string) {
	defer worker.Close()
	broker, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer broker.Close()
	go func() {
		_, _ = io.Copy(worker, broker)
		_ = worker.Close()
	}()
	for from := bufio.NewReader(worker); ; {
		message, subject, err := readOperation(from)
		if err != nil {
			return
		}
		g.forward(broker, subject, message)
	}
}

// readOperation reads one operation of a NATS client. Only one that publishes
// has a subject, and a payload whose size ends the first line.
func readOperation(from *bufio.Reader) (operation, subject []byte, err error) {
	line, err := from.ReadBytes('\n')
	if err != nil || (!bytes.HasPrefix(line, []byte("PUB ")) && !bytes.HasPrefix(line, []byte("HPUB "))) {
		return line, nil, err
	}
	fields := bytes.Fields(line)
	size, err := strconv.Atoi(string(fields[len(fields)-1]))
	if err != nil {
		return nil, nil, err
	}
	payload := make([]byte, size+len("\r\n"))
	_, err = io.ReadFull(from, payload)
	return append(line, payload...), fields[1], err
}

func (g *gate) forward(broker net.Conn, subject, message []byte) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.isOpen && g.withholds(subject, message) {
		g.withheld = append(g.withheld, withheldMessage{broker, message})
		return
	}
	_, _ = broker.Write(message) // relay notices a broken connection
}

// awaitWithheld returns when the worker holds jobs that it cannot finish.
func (g *gate) awaitWithheld() {
	g.t.Helper()
	sweeptest.Until(g.t, "the gate withholds a message", func() bool {
		g.mu.Lock()
		defer g.mu.Unlock()
		return len(g.withheld) > 0
	})
}

// open sends on what was withheld, unless its connection has ended, and all that follows.
func (g *gate) open() {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, held := range g.withheld {
		_, _ = held.broker.Write(held.message)
	}
	g.isOpen, g.withheld = true, nil
}

// worker starts a worker behind the gate.
func (g *gate) worker(name string) *sweeptest.Process {
	g.t.Helper()
	return (&cluster{t: g.t, url: g.url}).worker(name)
}
