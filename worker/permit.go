package worker

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/program"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/schema"
)

const (
	// A worker that lacks a sweep's program reads its grids again after rereadInterval. One
	// whose program cannot start tries again after restartInterval.
	rereadInterval, restartInterval = 2 * time.Second, 30 * time.Second
)

// CheckProgram returns an error unless the grid file at path has a program that Config.Programs could name.
func CheckProgram(path string) error {
	_, err := readProgram(path)
	return err
}

func readProgram(path string) (*job.Grid, error) {
	text, err := grid.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if program.IsGrid(text) {
		return program.ReadProgram(path, text)
	}
	parsed, err := schema.ParseGrid(path, text)
	if err != nil {
		return nil, err
	}
	if g := parsed.File(); g.Program != nil {
		return g, nil
	}
	return nil, fmt.Errorf("%s has no table [program]", path)
}

// findProgram returns the first of the worker's own grids that has the study's program and axes. It reads the files
// anew. It prefers a grid that also allows the text values of the given job.
func (c *Config) findProgram(study *job.Study, j job.Job) (found *job.Grid, refusal *job.ProgramError) {
	var causes []string
	consider := func(name string, own *job.Grid) {
		if cause := mismatch(own.Study, study); cause != "" {
			causes = append(causes, name+" is not the sweep's program: "+cause)
		} else if found == nil || (unlisted(found, j) != "" && unlisted(own, j) == "") {
			found = own
		}
	}
	if c.Grid != nil && c.Grid.File().Program != nil {
		consider(c.Grid.Name, c.Grid.File())
	}
	for _, path := range c.Programs {
		if own, err := readProgram(path); err != nil {
			causes = append(causes, words.Abridge(err.Error()))
		} else {
			consider(path, own)
		}
	}
	if found != nil {
		return found, nil
	}
	return nil, &job.ProgramError{Cause: cmp.Or(strings.Join(causes, "; "), "it was started without a program")}
}

// mismatch says why a worker's own study does not let it run the jobs of a sweep's study, or is empty.
func mismatch(own, sweep *job.Study) string {
	switch {
	case own.Kind.Name() != sweep.Kind.Name():
		return fmt.Sprintf("its kind of job is %s, not %s", own.Kind.Name(), sweep.Kind.Name())
	case own.Program.Difference(sweep.Program) != "":
		return own.Program.Difference(sweep.Program)
	case !slices.Equal(own.Numbers, sweep.Numbers) || !slices.Equal(own.Texts, sweep.Texts):
		return fmt.Sprintf("its axes are %v with the texts %v, not %v with %v", own.Numbers, own.Texts, sweep.Numbers, sweep.Texts)
	}
	return ""
}

// unlisted describes a value of the job that a worker's own grid does not allow, or is empty.
func unlisted(own *job.Grid, j job.Job) string {
	for i, text := range j.Texts {
		if !slices.Contains(own.Words[i], text) {
			return fmt.Sprintf("%s = %q", own.Study.Texts[i], words.Shorten(text, 100))
		}
	}
	for i, v := range j.Numbers {
		if !grid.Finite.Holds(v) {
			return fmt.Sprintf("%s = %v", own.Study.Numbers[i], v)
		}
	}
	return ""
}

// permit records whether a worker may run the program of a queue's study. It is the only
// source of a job.Program, and takes it from the worker's own grid files.
type permit struct {
	// reading is held while the grid files are read, and mu while the fields are used.
	reading, mu sync.Mutex
	// own is the worker's matching grid, and program runs the jobs. A grid that is read again only for its allowed text
	// values does not replace the program, whose processes are in use.
	own     *job.Grid
	program job.Program
	readAt  time.Time
	// opened lists all programs that may have processes, and users counts the tasks that run them.
	opened []job.Program
	users  int
	closed bool

	// While refusal is set, the worker takes none of the queue's messages. study is the study that the worker refused.
	refusal *job.ProgramError
	study   *job.Study
	retryAt time.Time
}

// acquire returns the grid and the program for some jobs of a study. Call release afterwards, unless there is a refusal.
func (p *permit) acquire(config *Config, study *job.Study, jobs []job.Job) (*job.Grid, job.Program, *job.ProgramError) {
	p.reading.Lock()
	defer p.reading.Unlock()
	p.mu.Lock()
	own, readAt, refusal := p.own, p.readAt, p.refusal
	p.mu.Unlock()
	if refusal != nil {
		return nil, nil, refusal
	}
	isOther := own == nil || mismatch(own.Study, study) != ""
	doubtful := 0
	if !isOther {
		doubtful = slices.IndexFunc(jobs, func(j job.Job) bool { return unlisted(own, j) != "" })
	}
	if isOther || (doubtful >= 0 && time.Since(readAt) > rereadInterval) {
		if own, refusal = config.findProgram(study, jobs[doubtful]); refusal != nil {
			return nil, nil, refusal
		}
		readAt = time.Now()
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if isOther || p.program == nil {
		p.program, p.opened = own.Program, append(p.opened, own.Program)
	}
	p.own, p.readAt = own, readAt
	p.users++
	return own, p.program, nil
}

func (p *permit) release() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.users--
	p.closeUnused()
}

// close ends the programs' processes, now or when the last task releases them.
func (p *permit) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	p.closeUnused()
}

func (p *permit) closeUnused() {
	if p.users == 0 && (p.closed || p.refusal != nil) {
		for _, program := range p.opened {
			program.Close()
		}
		p.own, p.program, p.opened = nil, nil, nil
	}
}

// refuse stops the worker from taking the queue's messages, and reports whether that is new.
func (p *permit) refuse(study *job.Study, refusal *job.ProgramError) (isNew bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	isNew = p.refusal == nil
	p.refusal, p.study, p.own, p.retryAt = refusal, study, nil, time.Now().Add(rereadInterval)
	if refusal.CannotStart {
		p.retryAt = time.Now().Add(restartInterval)
	}
	p.closeUnused()
	return isNew
}

func (p *permit) refused() *job.ProgramError {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.refusal
}

// reconsider lifts a refusal if one of the worker's grids now matches, and reports whether it did.
func (p *permit) reconsider(config *Config) bool {
	p.mu.Lock()
	study, isDue := p.study, p.refusal != nil && time.Now().After(p.retryAt)
	p.mu.Unlock()
	if !isDue {
		return false
	}
	_, refusal := config.findProgram(study, job.Job{})
	p.mu.Lock()
	defer p.mu.Unlock()
	p.refusal, p.retryAt = refusal, time.Now().Add(rereadInterval)
	return refusal == nil
}

// refusals lists the sweeps whose program the worker cannot run, for its status.
func (qs *queues) refusals() (refusals []broker.Refusal) {
	for _, q := range qs.shares.all() {
		if refusal := q.permit.refused(); refusal != nil {
			refusals = append(refusals, broker.Refusal{Sweep: q.ID.Sweep, Submission: q.ID.Submission,
				Cause: words.Shorten(refusal.Cause, 2000), CannotStart: refusal.CannotStart})
		}
	}
	return refusals
}
