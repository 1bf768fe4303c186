package process

import (
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/windows"
)

// Group is a set of processes that do not outlive this one. The zero Group is ready for
// use, and safe for concurrent use.
type Group struct{}

// Close does nothing, since Wait has killed what each process left running.
func (*Group) Close() {}

// family is a job object that holds a child and its descendants. Windows kills them when
// the object's handle closes, as it does when this process ends.
type family struct{ job windows.Handle }

func (*Group) start(c Command, files []*os.File) (*os.Process, *family, error) {
	job, err := windows.CreateJobObject(nil, nil)
	if err != nil {
		return nil, nil, err
	}
	f := &family{job}
	var limits windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
	if _, err := windows.SetInformationJobObject(job, windows.JobObjectExtendedLimitInformation,
		uintptr(unsafe.Pointer(&limits)), uint32(unsafe.Sizeof(limits))); err != nil {
		f.release()
		return nil, nil, err
	}
	child, err := os.StartProcess(c.Path, c.Args, &os.ProcAttr{Dir: c.Dir, Env: c.Env, Files: files,
		Sys: &syscall.SysProcAttr{CreationFlags: windows.CREATE_NEW_PROCESS_GROUP}})
	if err != nil {
		f.release()
		return nil, nil, err
	}
	_ = child.WithHandle(func(handle uintptr) {
		_ = windows.AssignProcessToJobObject(job, windows.Handle(handle)) // This fails if the child has ended already.
	})
	return child, f, nil
}

func (f *family) kill()    { _ = windows.TerminateJobObject(f.job, 1) }
func (f *family) release() { _ = windows.CloseHandle(f.job) }

func newPipe(weWrite bool) (ours, theirs *os.File, err error) {
	if ours, theirs, err = os.Pipe(); weWrite {
		return theirs, ours, err
	}
	return ours, theirs, err
}

// awaitStdout sees no output here, since Windows has no deadlines on pipes.
func (*Process) awaitStdout(time.Time) bool { return false }

// copyStderr logs stderr until it ends.
func (p *Process) copyStderr() {
	buffer := make([]byte, pipeBytes)
	for {
		n, err := p.stderr.Read(buffer)
		p.mu.Lock()
		withinLimit := p.logStderr(buffer[:n])
		p.mu.Unlock()
		if !withinLimit {
			p.failOutput(errTooMuchOutput)
		}
		if err != nil || !withinLimit {
			return
		}
	}
}

// AwaitStderr does nothing here, so a job's last lines on stderr may reach the next job's log.
func (p *Process) AwaitStderr() {}

// AskedToStop is false, since Windows has no signal that reaches every process.
func (e *ExitError) AskedToStop() bool { return false }
