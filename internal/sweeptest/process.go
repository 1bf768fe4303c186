package sweeptest

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// Process is a real program under test. It is killed when the test ends.
type Process struct {
	Cmd            *exec.Cmd
	tb             testing.TB
	stdout, stderr transcript
	exited         chan struct{}
	// pipes are the ends from which the output is read.
	pipes []io.ReadCloser
}

// transcript is output that can be read, and waited for, while it is written.
type transcript struct {
	mu      sync.Mutex
	text    bytes.Buffer
	changed chan struct{}
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.changed != nil {
		close(t.changed)
		t.changed = nil
	}
	return t.text.Write(p)
}

func (t *transcript) read() (text string, changed <-chan struct{}) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.changed == nil {
		t.changed = make(chan struct{})
	}
	return t.text.String(), t.changed
}

// Environ is the environment without the variables that would send a test to
// its user's own broker.
func Environ() []string {
	return slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "NATS_") })
}

// Start runs cmd, adding cmd.Env to Environ.
func Start(tb testing.TB, cmd *exec.Cmd) *Process {
	tb.Helper()
	p := &Process{Cmd: cmd, tb: tb, exited: make(chan struct{})}
	cmd.Env = append(Environ(), cmd.Env...)
	stdout, err := cmd.StdoutPipe()
	check(tb, err)
	stderr, err := cmd.StderrPipe()
	check(tb, err)
	p.pipes = []io.ReadCloser{stdout, stderr}
	check(tb, cmd.Start())
	go func() {
		var copying sync.WaitGroup
		copying.Go(func() { _, _ = io.Copy(&p.stdout, stdout) }) // Only ClosePipes causes an error.
		copying.Go(func() { _, _ = io.Copy(&p.stderr, stderr) })
		copying.Wait()
		_ = cmd.Wait() // Exit reads the status
		close(p.exited)
	}()
	tb.Cleanup(func() {
		p.Kill()
		if log := p.Stderr(); tb.Failed() {
			tb.Logf("%v:\n%s", cmd.Args, log[max(0, len(log)-3000):])
		}
	})
	return p
}

// Stdout is what the process has printed so far.
func (p *Process) Stdout() string { text, _ := p.stdout.read(); return text }

// Stderr is what the process has logged so far.
func (p *Process) Stderr() string { text, _ := p.stderr.read(); return text }

// Await waits for a pattern on standard error, and returns its last group.
func (p *Process) Await(pattern string) string {
	p.tb.Helper()
	re, timeout := regexp.MustCompile(pattern), time.After(Patience)
	for {
		running := p.Running()
		text, changed := p.stderr.read()
		if match := re.FindStringSubmatch(text); match != nil {
			return match[len(match)-1]
		}
		if !running {
			p.tb.Fatalf("%v ended without saying %q", p.Cmd.Args, pattern)
		}
		select {
		case <-changed:
		case <-p.exited:
		case <-timeout:
			p.tb.Fatalf("%v never said %q", p.Cmd.Args, pattern)
		}
	}
}

// Running reports whether the process is still there.
func (p *Process) Running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// Wait waits for the process to end, and returns its status, or -1 after a fatal signal.
func (p *Process) Wait() (status int) {
	p.tb.Helper()
	select {
	case <-p.exited:
	case <-time.After(3 * Patience):
		p.tb.Fatalf("%v did not end", p.Cmd.Args)
	}
	return p.Cmd.ProcessState.ExitCode()
}

// Exit waits for the process to end with the given status.
func (p *Process) Exit(want int) *Process {
	p.tb.Helper()
	if got := p.Wait(); got != want {
		p.tb.Fatalf("%v ended with status %d, want %d", p.Cmd.Args, got, want)
	}
	return p
}

// Signal sends a signal to a process that must be running.
func (p *Process) Signal(signal os.Signal) {
	p.tb.Helper()
	if err := p.Cmd.Process.Signal(signal); err != nil {
		p.tb.Fatalf("%v: %v", p.Cmd.Args, err)
	}
}

// ClosePipes stops reading the process's output, as the next program of a pipeline does when it ends.
func (p *Process) ClosePipes() {
	for _, pipe := range p.pipes {
		_ = pipe.Close() // The process may have ended already.
	}
}

// Kill is kill -9, and waits for the end.
func (p *Process) Kill() {
	_ = p.Cmd.Process.Kill() // it may have ended already
	<-p.exited
}
