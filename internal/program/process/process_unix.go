//go:build unix

package process

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// markVariable is set in the environment of every child. Descendants inherit it, and so
// can be found after they have left the child's session.
const markVariable = "SWEEP_PROCESS"

// Group is a set of processes that do not outlive this one. The zero Group is ready for
// use, and safe for concurrent use.
type Group struct {
	mu       sync.Mutex
	guardian *guardian
	started  int
}

// Close kills what the group's processes have left running. Call it after their Wait.
// The group may be used again.
func (g *Group) Close() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.guardian != nil {
		g.guardian.stop()
		g.guardian = nil
	}
}

// family is a child with its descendants.
type family struct {
	guardian *guardian
	leader   int
	mark     string
}

func (g *Group) newFamily() (f *family, err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.guardian == nil {
		if g.guardian, err = startGuardian(); err != nil {
			return nil, fmt.Errorf("cannot start the process that cleans up after it: %s", err.Error())
		}
	}
	g.started++
	return &family{guardian: g.guardian, mark: fmt.Sprintf("%s%d.", g.guardian.mark, g.started)}, nil
}

func (g *Group) start(c Command, files []*os.File) (*os.Process, *family, error) {
	f, err := g.newFamily()
	if err != nil {
		return nil, nil, err
	}
	attributes := &os.ProcAttr{Dir: c.Dir, Files: files, Sys: &syscall.SysProcAttr{Setsid: true},
		Env: append(slices.Clip(c.Env), markVariable+"="+f.mark)}
	child, err := os.StartProcess(c.Path, c.Args, attributes)
	// A file that was just copied is busy while another new child still has it open.
	for tries := 0; errors.Is(err, syscall.ETXTBSY) && tries < 100; tries++ {
		time.Sleep(10 * time.Millisecond)
		child, err = os.StartProcess(c.Path, c.Args, attributes)
	}
	if err != nil {
		return nil, nil, err
	}
	f.leader = child.Pid
	f.guardian.note(f.leader)
	return child, f, nil
}

func (f *family) kill() { killAll(f.mark, []int{f.leader}) }

// release kills what is left of the child's process group. It does not search for other
// descendants, which is too slow to do for every job. Group.Close finds those.
func (f *family) release() {
	_ = syscall.Kill(-f.leader, syscall.SIGKILL) // Usually nothing is left.
	f.guardian.note(-f.leader)
}

// killAll kills the process groups of the leaders, the processes whose environment has a mark (see markVariable) that
// starts with the given one, and the descendants of all those. It returns once they are gone, or after about a second.
func killAll(mark string, leaders []int) {
	for range 100 {
		found := findProcesses(mark, leaders) // This comes first, since an orphan no longer shows its parent.
		for _, leader := range leaders {
			_ = syscall.Kill(-leader, syscall.SIGKILL) // It may have ended.
		}
		for _, pid := range found {
			_ = syscall.Kill(pid, syscall.SIGKILL)
		}
		if len(found) == 0 {
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// newPipe returns a pipe with only this process's end registered in Go's poller.
func newPipe(weWrite bool) (ours, theirs *os.File, err error) {
	ends, err := pipeEnds()
	if err != nil {
		return nil, nil, os.NewSyscallError("pipe", err)
	}
	if weWrite {
		ends[0], ends[1] = ends[1], ends[0]
	}
	err = syscall.SetNonblock(ends[0], true)
	return os.NewFile(uintptr(ends[0]), "pipe"), os.NewFile(uintptr(ends[1]), "pipe"), err
}

// awaitStdout reports whether stdout can be read by the deadline.
func (p *Process) awaitStdout(deadline time.Time) bool {
	raw, err := p.stdout.SyscallConn()
	if err != nil {
		return false
	}
	ready := 0
	_ = raw.Control(func(fd uintptr) { // It fails only if stdout is closed.
		for err = syscall.EINTR; errors.Is(err, syscall.EINTR); {
			ready, err = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, int(max(0, time.Until(deadline).Milliseconds())))
		}
	})
	return ready > 0
}

// copyStderr logs stderr until it ends.
func (p *Process) copyStderr() {
	if raw, err := p.stderr.SyscallConn(); err == nil {
		_ = raw.Read(p.readStderr) // An error only cuts the log short.
	}
}

// AwaitStderr returns once the log has all that the process has written to stderr so far.
func (p *Process) AwaitStderr() {
	if raw, err := p.stderr.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { p.readStderr(fd) })
	}
}

// readStderr logs what is in the pipe, without waiting for more.
func (p *Process) readStderr(fd uintptr) (ended bool) {
	buffer := buffers.Get().(*[readBytes]byte)
	defer buffers.Put(buffer)
	for {
		p.mu.Lock()
		n, err := syscall.Read(int(fd), buffer[:])
		withinLimit := p.logStderr(buffer[:max(n, 0)])
		p.mu.Unlock()
		switch {
		case !withinLimit:
			p.failOutput(errTooMuchOutput)
			return true
		case n <= 0 && !errors.Is(err, syscall.EINTR):
			return !errors.Is(err, syscall.EAGAIN)
		}
	}
}

// AskedToStop reports whether the process died of a signal that a batch scheduler or a
// shutdown sends to every process.
func (e *ExitError) AskedToStop() bool {
	status, _ := e.Sys().(syscall.WaitStatus)
	signal := syscall.Signal(status.ExitStatus() - 128) // A shell passes a signal on in this form.
	if status.Signaled() {
		signal = status.Signal()
	}
	return signal == syscall.SIGTERM || signal == syscall.SIGINT || signal == syscall.SIGHUP
}
