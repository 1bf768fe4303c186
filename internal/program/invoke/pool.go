package invoke

import (
	"sync"
	"time"

	"github.com/fracsweep/sweep/internal/program/process"
)

// endGrace is how long a process has to end by itself once its stdin is closed.
const endGrace = 2 * time.Second

// server is a process that serves many jobs.
type server struct {
	*process.Process
	// unread holds the lines of stdout that have been read but not used.
	unread []byte
	// rewrites is how often the program's files had been rewritten with the same contents when the process started.
	rewrites int
	// marker starts each message of a Python function's process.
	marker []byte
}

// end lets the process end by itself, and kills it if it does not.
func (s *server) end() {
	s.CloseInput()
	defer time.AfterFunc(endGrace, func() { s.Kill(nil) }).Stop()
	_ = s.Wait() // Its jobs have all been answered.
}

// abort kills the process.
func (s *server) abort() {
	s.Kill(nil)
	_ = s.Wait() // It was killed.
}

// pool holds the processes that wait for a job.
type pool struct {
	mu   sync.Mutex
	idle []*server
}

// take returns a process that started with the files as they are now, or nil.
func (p *pool) take(rewrites int) *server {
	p.mu.Lock()
	defer p.mu.Unlock()
	for len(p.idle) > 0 {
		s := p.idle[len(p.idle)-1]
		p.idle = p.idle[:len(p.idle)-1]
		if s.rewrites == rewrites && !s.HasExited() {
			return s
		}
		s.abort()
	}
	return nil
}

func (p *pool) put(s *server) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, s)
}

func (p *pool) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	var ending sync.WaitGroup
	for _, s := range p.idle {
		ending.Go(s.end)
	}
	ending.Wait()
	p.idle = nil
}

// limit kills a process with the given cause after some time, unless stop is called. A time of 0 is no limit. stop
// reports whether it was called before the kill.
func limit(p *process.Process, after time.Duration, cause func() error) (stop func() bool) {
	if after == 0 {
		return func() bool { return true }
	}
	return time.AfterFunc(after, func() { p.Kill(cause()) }).Stop
}
