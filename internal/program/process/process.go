// Package process runs a child process, exchanges lines with it, and makes sure that
// neither it nor any of its descendants outlives its use.
//
// On Unix each child leads a session of its own, which is killed as a whole. Linux also
// finds the descendants that have left the session. A guardian process (guardian_unix.go)
// does the same if this process is killed. On Windows a job object does all of that.
package process

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"time"
)

// MaxOutput limits what a process may print between two calls of TakeLog.
const MaxOutput = 256 << 20

const (
	// exitGrace is how long the output may stay open after the process has ended. A filter
	// such as tee needs a moment to pass on the last lines.
	exitGrace = 500 * time.Millisecond
	// killGrace is how long the output may stay open after everything was killed.
	killGrace = 5 * time.Second
	// pipeBytes is a number of bytes that fits into an empty pipe on every system.
	pipeBytes = 4096
	readBytes = 64 << 10
)

var (
	errTooMuchOutput = fmt.Errorf("it printed more than the limit of %d MiB for one job", MaxOutput>>20)
	errOutputHeld    = errors.New("it left a process that holds its output open and cannot be stopped")
)

var buffers = sync.Pool{New: func() any { return new([readBytes]byte) }}

// Command says what to start.
type Command struct {
	// Path is the executable file, and Args includes its name.
	Path string
	Args []string
	Dir  string
	Env  []string
}

// Process is a running child. Kill and CloseInput may be called from any goroutine, and
// the other methods from one at a time. Every process needs one call of Wait.
type Process struct {
	family                *family
	stdin, stdout, stderr *os.File
	// sending is held while a line is being written.
	sending sync.Mutex

	// unread holds what was read from stdout. The field named returned counts the bytes at its start that
	// ReadLines has already returned.
	unread   []byte
	returned int
	block    *[readBytes]byte

	// state is set before exited is closed.
	state                           *os.ProcessState
	exited, stdoutEnded, stderrDone chan struct{}
	endStdout                       func()

	mu      sync.Mutex
	log     tail
	printed int
	// cause is the first error given to Kill, and outputErr says why some output was lost.
	cause, outputErr error
	waited           bool
}

// Start starts a process. An error of the operating system is an *os.PathError.
func (g *Group) Start(c Command) (*Process, error) {
	var ours, theirs [3]*os.File
	defer closeAll(theirs[:])
	for i := range ours {
		var err error
		if ours[i], theirs[i], err = newPipe(i == 0); err != nil {
			closeAll(ours[:])
			return nil, err
		}
	}
	child, family, err := g.start(c, theirs[:])
	if err != nil {
		closeAll(ours[:])
		return nil, err
	}
	p := &Process{family: family, stdin: ours[0], stdout: ours[1], stderr: ours[2], block: buffers.Get().(*[readBytes]byte),
		exited: make(chan struct{}), stdoutEnded: make(chan struct{}), stderrDone: make(chan struct{})}
	p.unread, p.endStdout = p.block[:0], sync.OnceFunc(func() { close(p.stdoutEnded) })
	go func() {
		defer close(p.stderrDone)
		p.copyStderr()
	}()
	go p.reap(child)
	return p, nil
}

func closeAll(files []*os.File) {
	for _, file := range files {
		_ = file.Close() // These are pipes, and some may be nil.
	}
}

// reap waits for the child to end, and then kills its descendants if they keep its output open.
func (p *Process) reap(child *os.Process) {
	p.state, _ = child.Wait() // Wait reports a missing state.
	close(p.exited)
	grace := time.NewTimer(exitGrace)
	defer grace.Stop()
	for _, ended := range []chan struct{}{p.stdoutEnded, p.stderrDone} {
		select {
		case <-ended:
		case <-grace.C:
			p.Kill(nil)
			return
		}
	}
}

// Send writes to the process's stdin, and may keep data. It ignores errors, because a
// program need not read its input, and ReadLines notices a process that has ended.
func (p *Process) Send(data []byte) {
	p.sending.Lock()
	write := func() {
		defer p.sending.Unlock()
		_, _ = p.stdin.Write(data)
	}
	if len(data) <= pipeBytes {
		write()
	} else {
		go write() // The process may print a lot before it reads.
	}
}

// CloseInput closes stdin, after what was sent.
func (p *Process) CloseInput() {
	if p.sending.TryLock() {
		defer p.sending.Unlock()
		_ = p.stdin.Close()
		return
	}
	go func() {
		p.sending.Lock()
		defer p.sending.Unlock()
		_ = p.stdin.Close()
	}()
}

// ReadLines waits for one or more whole lines of stdout, which are valid until the next
// call. Only the very last line may lack its newline. It returns nil once stdout has ended.
func (p *Process) ReadLines() []byte { return p.ReadLinesBy(time.Time{}) }

// ReadLinesBy is like ReadLines, but also returns nil rather than wait beyond a deadline that is not zero.
func (p *Process) ReadLinesBy(deadline time.Time) []byte {
	p.unread, p.returned = p.unread[:copy(p.unread, p.unread[p.returned:])], 0
	for {
		if !deadline.IsZero() && !p.awaitStdout(deadline) {
			return nil
		}
		start := len(p.unread)
		if start == cap(p.unread) {
			p.unread = slices.Grow(p.unread, min(start, MaxOutput+readBytes-start)+1)
		}
		n, err := p.stdout.Read(p.unread[start:cap(p.unread)])
		p.unread = p.unread[:start+n]
		p.mu.Lock()
		withinLimit := p.count(n)
		p.mu.Unlock()
		if !withinLimit {
			p.failOutput(errTooMuchOutput)
			p.unread, err = nil, io.EOF
		}
		if err != nil {
			if !errors.Is(err, io.EOF) {
				p.failOutput(errOutputHeld)
			}
			p.endStdout()
			if p.returned = len(p.unread); p.returned == 0 {
				return nil
			}
			return p.unread
		}
		if bytes.IndexByte(p.unread[start:], '\n') >= 0 { // This is much faster than the search from the end.
			p.returned = bytes.LastIndexByte(p.unread, '\n') + 1
			return p.unread[:p.returned]
		}
	}
}

// count adds to the bytes printed. The caller must hold mu.
func (p *Process) count(n int) (withinLimit bool) {
	p.printed += n
	return p.printed <= MaxOutput
}

// logStderr adds to the log. The caller must hold mu.
func (p *Process) logStderr(data []byte) (withinLimit bool) {
	p.log.write(data)
	return p.count(len(data))
}

// Log adds lines of stdout to the log, which gets all of stderr by itself.
func (p *Process) Log(lines []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.log.write(lines)
}

// TakeLog returns the end of the log as valid UTF-8, and starts a new log.
func (p *Process) TakeLog() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.printed = 0
	return p.log.take()
}

// HasExited reports whether the process is known to have ended.
func (p *Process) HasExited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Kill ends the process and its descendants. The cause may be nil.
func (p *Process) Kill(cause error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.waited {
		return
	}
	p.cause = cmp.Or(p.cause, cause)
	p.family.kill()
	_ = p.stdin.Close() // This ends a Send that is blocked.
	// Windows has no deadlines on pipes, but no process escapes there.
	_ = p.stdout.SetReadDeadline(time.Now().Add(killGrace))
	_ = p.stderr.SetReadDeadline(time.Now().Add(killGrace))
}

// failOutput kills the process, and makes Wait fail even if the process has exited successfully.
func (p *Process) failOutput(err error) {
	p.mu.Lock()
	p.outputErr = cmp.Or(p.outputErr, err)
	p.mu.Unlock()
	p.Kill(err)
}

// Wait discards the rest of stdout, waits for the process to end, and kills what it left
// running. It returns nil if the process ended with status 0, even if Kill came after that.
// Otherwise it returns the cause given to Kill, or an *ExitError.
func (p *Process) Wait() error {
	for p.ReadLines() != nil {
	}
	<-p.exited
	<-p.stderrDone
	p.mu.Lock()
	defer p.mu.Unlock()
	p.waited = true
	p.family.release()
	closeAll([]*os.File{p.stdin, p.stdout, p.stderr})
	buffers.Put(p.block)
	p.block, p.unread = nil, nil
	switch {
	case p.state != nil && p.state.Success():
		return p.outputErr
	case p.cause != nil:
		return p.cause
	case p.state == nil:
		return errors.New("its exit status is unknown")
	}
	return &ExitError{p.state}
}

// ExitError says that a process ended with a status other than 0, or by a signal.
type ExitError struct{ *os.ProcessState }

func (e *ExitError) Error() string { return "it ended with " + e.String() }

// ResetOutputCount lets the process print MaxOutput bytes more. A job that sends many requests for data may
// legitimately print a lot.
func (p *Process) ResetOutputCount() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.printed = 0
}
