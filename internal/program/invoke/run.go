package invoke

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/program/process"
)

// Program is a user's program on this machine. It is safe for concurrent use.
type Program struct {
	settings
	// Locate sets these.
	gridPath      string
	env           []string
	identity      job.ProgramID
	notices       []string
	copied        []string
	templateFiles []template
	sharesFile    bool

	filesMu  sync.Mutex
	counted  []countedFile
	rewrites int

	group process.Group
	// paths caches where commands were found in PATH.
	paths sync.Map
	pool  pool
	flush flushCheck
}

var _ job.Program = (*Program)(nil)

// Batch is some jobs for Program.Run. All batches of one Program must agree in everything but Jobs.
type Batch struct {
	// Numbers and Texts give the names of the values of each job. The numbers must be finite.
	Numbers, Texts []string
	Jobs           []job.Job
	// ID gives the value of the placeholder job_id.
	ID func(job.Job) job.ID
	// Observe, if not nil, is a JSON object that each job gets as "observe".
	Observe json.RawMessage
	// WantsU says that an answer must have a list named "u".
	WantsU bool
	// Evaluate, if not nil, answers a line {"evaluate": ...} that the program writes during a job. It returns a
	// JSON object without a newline. An error fails the job. A Python function gets the parameter problem.
	Evaluate func(request []byte) (reply []byte, err error)
}

// Answer is the outcome of one job.
type Answer struct {
	// Outputs has a number for each of Program.Outputs, with NaN for null.
	Outputs, U []float64
	Log        string
	Seconds    float64
	// Err says why the job failed, and ends with the last lines of Log.
	Err error
}

// mostReruns limits how often jobs run again because a file was rewritten with the same contents.
const mostReruns = 3

var errRewritten = errors.New("a file of the program was written during the job")

// run is one call of Program.Run.
type run struct {
	*Program
	*Batch
	ctx    context.Context
	report func(int, Answer) bool
	began  time.Time
	// next is the first job that has not been reported, and stopped says that report wants no more.
	next    int
	stopped bool
	// rewritesBefore is how often the program's files had been rewritten with the same contents before the current job.
	rewritesBefore int
	// keys are those that an answer in JSON must have.
	keys []string
}

// Run runs the jobs in order, and reports each one's answer until report returns false. It returns
// ctx's error if ctx ends first, and a *job.ProgramError if no job can run. An answer is reported only
// if the program's files stayed the same while its job ran.
func (p *Program) Run(ctx context.Context, batch Batch, report func(i int, answer Answer) (more bool)) (err error) {
	r := &run{Program: p, Batch: &batch, ctx: ctx, report: report, began: time.Now()}
	for _, o := range p.outputs {
		if !o.located {
			r.keys = append(r.keys, o.name)
		}
	}
	if batch.WantsU {
		r.keys = append(r.keys, uKey)
	}
	for reruns := 0; r.next < len(batch.Jobs) && !r.stopped; {
		if r.rewritesBefore, err = p.checkFiles(); err != nil {
			return err
		}
		switch err = r.runNext(); {
		case ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(err, errRewritten):
			if reruns++; reruns > mostReruns {
				return &job.ProgramError{Cause: "the program's files are written again and again while it runs; leave its output out of files under [program]", CannotStart: true}
			}
		case err != nil:
			if _, changed := p.checkFiles(); changed != nil {
				return changed
			}
			return err
		}
	}
	return nil
}

// Close ends the processes that wait for jobs, and kills whatever jobs have left running.
// Do not call Close while a call of Run is in progress. Run may be called again after Close.
func (p *Program) Close() {
	p.pool.close()
	p.group.Close()
}

// runNext runs the next job. A Python function may go on to later ones.
func (r *run) runNext() error {
	if r.function != "" && r.persistent && r.before == nil && !r.hasJobFolders() {
		return r.callFunction(r.Jobs[r.next:], r.folder, r.deliver)
	}
	j := r.Jobs[r.next]
	folder, fill := r.folder, r.filler(r.Batch, j)
	if r.sharesFile {
		end, err := r.takeTurn(r.ctx)
		if err != nil {
			return cannotStart("cannot lock its folder: %v", err)
		}
		defer end()
	}
	keepFolder := false
	if r.hasJobFolders() {
		var err error
		if folder, err = r.makeFolder(r.Batch.ID(j), fill); err != nil {
			return cannotStart("cannot make a job's folder: %v", err)
		}
		defer func() {
			if !keepFolder {
				_ = os.RemoveAll(folder) // What stays is among the system's temporary files.
			}
		}()
	}
	answer, err := r.runIn(folder, j, fill)
	if err != nil {
		return err
	}
	if answer.Err != nil && r.hasJobFolders() {
		answer.Err = fmt.Errorf("%w (its folder is kept: %s)", answer.Err, folder)
	}
	err = r.deliver(answer, true)
	keepFolder = answer.Err != nil && err == nil
	return err
}

// runIn runs one job in a folder, with the commands that go before it. They share its timeout.
func (r *run) runIn(folder string, j job.Job, fill func(string) string) (answer Answer, err error) {
	start := time.Now()
	stale := r.outputStamps(folder, fill)
	ctx := r.ctx
	if r.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, r.timeout, r.timeoutError())
		defer cancel()
	}
	var earlier string
	for i, command := range r.before {
		log, failure, err := r.runBefore(ctx, command, folder, fill, i > 0)
		if earlier = process.Tail(earlier+log, process.MaxLog); err != nil || failure != nil {
			return Answer{Log: earlier, Err: failure}, err
		}
	}
	before := time.Since(start)
	switch {
	case r.function != "":
		err = r.callFunction([]job.Job{j}, folder, func(a Answer, _ bool) error { answer = a; return nil })
	case r.persistent:
		answer, err = r.askPersistent(j)
	default:
		answer, err = r.runCommand(ctx, j, folder, fill, stale)
	}
	if r.before != nil {
		answer.Log, answer.Seconds = process.Tail(earlier+answer.Log, process.MaxLog), answer.Seconds+before.Seconds()
	}
	return answer, err
}

func (s *settings) timeoutError() error {
	return fmt.Errorf("it took longer than the timeout of %s", s.timeout)
}

// deliver reports the next job's answer. isNew is false if the program's files have already been checked for changes
// since the answer arrived.
func (r *run) deliver(answer Answer, isNew bool) error {
	if exit, ok := errors.AsType[*process.ExitError](answer.Err); ok && exit.AskedToStop() {
		// The same signal may be on its way to this process, and then the job must not count as failed.
		select {
		case <-r.ctx.Done():
		case <-time.After(time.Second):
		}
	}
	if answer.Err != nil && r.ctx.Err() != nil {
		return r.ctx.Err()
	}
	if isNew {
		if rewrites, err := r.checkFiles(); err != nil {
			return err
		} else if rewrites != r.rewritesBefore {
			return errRewritten
		}
	}
	if answer.Err != nil {
		answer.Err = errors.New(withLastLines(answer.Err.Error(), answer.Log))
	}
	r.stopped = !r.report(r.next, answer)
	r.next++
	return nil
}

// withLastLines appends the end of a log to the reason for a failure.
func withLastLines(reason, log string) string {
	const mostLines, mostBytes = 6, 1000
	lines := strings.Split(strings.TrimSpace(process.Tail(log, mostBytes)), "\n")
	return strings.TrimSpace(reason + "\n" + strings.Join(lines[max(0, len(lines)-mostLines):], "\n"))
}

func cannotStart(format string, values ...any) error {
	return &job.ProgramError{Cause: "the program cannot start: " + fmt.Sprintf(format, values...), CannotStart: true}
}

// start starts a command in a folder. Its error is a clause that says why it could not.
func (p *Program) start(arguments []string, folder string) (*process.Process, error) {
	name := arguments[0]
	path, err := p.find(name, folder)
	var started *process.Process
	if err == nil {
		started, err = p.group.Start(process.Command{Path: path, Args: arguments, Dir: folder, Env: append(p.env, "PWD="+folder)})
	}
	if err == nil {
		return started, nil
	}
	_, missing := os.Stat(path)
	switch {
	case errors.Is(err, exec.ErrNotFound) && p.fileNamedBy(name) != "":
		return nil, fmt.Errorf("%s is not in PATH; write ./%[1]s for the file beside the grid", name)
	case errors.Is(err, exec.ErrNotFound):
		return nil, fmt.Errorf("%s is not in PATH; install it, or give its full path", name)
	case missing != nil && folder != p.folder && !filepath.IsAbs(name):
		return nil, fmt.Errorf("there is no %s in the job's folder; list it under copy, or write {%s}/%s", name, GridDir, filepath.Clean(name))
	case errors.Is(missing, fs.ErrNotExist):
		return nil, fmt.Errorf("there is no file %s", path)
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("the interpreter that %s needs is missing; check its first line, which must not end in a carriage return", name)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%s is not executable; run chmod +x on it, or put its interpreter before it", name)
	case errors.Is(err, syscall.ENOEXEC):
		return nil, fmt.Errorf("%s is not a program for this machine; a script needs a first line such as #!/bin/sh", name)
	}
	return nil, err
}

// find returns the path of a command. A name with a folder in it is relative to the given folder.
func (p *Program) find(name, folder string) (string, error) {
	if filepath.Base(name) != name {
		if !filepath.IsAbs(name) {
			name = filepath.Join(folder, name)
		}
		if runtime.GOOS == "windows" {
			return exec.LookPath(name) // This adds .exe.
		}
		return name, nil
	}
	if path, ok := p.paths.Load(name); ok {
		return path.(string), nil
	}
	path, err := exec.LookPath(name)
	if err == nil {
		p.paths.Store(name, path)
	}
	return path, err
}

// appendJob writes a job as a JSON object, without its closing brace.
func (b *Batch) appendJob(text []byte, j job.Job) []byte {
	text = append(text, '{')
	for i, name := range b.Numbers {
		text = append(appendNumber(append(appendText(text, name), ": "...), j.Numbers[i]), ", "...)
	}
	for i, name := range b.Texts {
		text = append(appendText(append(appendText(text, name), ": "...), j.Texts[i]), ", "...)
	}
	if len(b.Numbers)+len(b.Texts) > 0 {
		text = text[:len(text)-len(", ")]
	}
	return text
}

// jobLine returns the line that a command reads.
func (b *Batch) jobLine(j job.Job) []byte {
	line := b.appendJob(make([]byte, 0, 256+len(b.Observe)), j)
	if b.Observe != nil {
		if len(line) > 1 {
			line = append(line, ", "...)
		}
		line = append(append(line, `"observe": `...), b.Observe...)
	}
	return append(line, "}\n"...)
}

// appendText writes a JSON string.
func appendText(text []byte, value string) []byte {
	text = append(text, '"')
	for i := range len(value) {
		switch c := value[i]; {
		case c == '"' || c == '\\':
			text = append(text, '\\', c)
		case c < ' ':
			text = fmt.Appendf(text, `\u%04x`, c)
		default:
			text = append(text, c)
		}
	}
	return append(text, '"')
}
