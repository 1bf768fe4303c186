//go:build chaos && unix

package chaos

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

const (
	ackTime = time.Second
	// These are no parts that faults hit.
	canceller part = "cancel"
	neighbour part = "second user"
)

// process is one life of a part.
type process struct {
	*sweeptest.Process
	part part
	// startedBy is the action that started it.
	startedBy action
	// These say what it has met, and so how it may end.
	killed, stopped, metOutage, metCancel bool
	// unheard says that its pipes were closed, and wasReady that it had got past its start when it was stopped.
	unheard, wasReady bool
	// isSmall says that it is a worker with too little memory for some jobs.
	isSmall bool
}

// cluster is a server, two workers and a submit, with a study for them to work on.
type cluster struct {
	t       *testing.T
	folder  string
	address string
	store   store
	// copies has the store as it was before each step.
	copies []storeCopy

	states map[part]state
	// current has the latest process of each part, until its end has been judged.
	current map[part]*process
	all     []*process
	// The last of the studies is the one in progress.
	studies []*study
	// neighbour is the second user's study, and neighbourQueued says that it has been submitted.
	neighbour       *study
	neighbourQueued bool

	journal []string
}

func newCluster(t *testing.T, calm, neighbours *calmRuns) *cluster {
	c := &cluster{t: t, folder: t.ArtifactDir(), address: net.JoinHostPort(sweeptest.FreeAddress(t)),
		states: map[part]state{}, current: map[part]*process{}}
	c.store = store{t, filepath.Join(c.folder, "store")}
	c.addStudy(calm)
	c.neighbour = &study{calmRuns: neighbours, folder: filepath.Join(c.folder, "neighbour")}
	for _, p := range parts {
		c.apply(step{action: start, part: p})
	}
	return c
}

func (c *cluster) url() string   { return "nats://" + c.address }
func (c *cluster) study() *study { return c.studies[len(c.studies)-1] }

func (c *cluster) addStudy(calm *calmRuns) {
	c.studies = append(c.studies, &study{calmRuns: calm, folder: filepath.Join(c.folder, fmt.Sprint("study", len(c.studies)+1))})
}

func (c *cluster) note(text string) {
	c.journal = append(c.journal, fmt.Sprintf("%s %s", time.Now().Format("15:04:05.000"), text))
}

func (c *cluster) run(p part, by action, args ...string) *process {
	started := &process{Process: sweeptest.Start(c.t, exec.Command(sweepPath(), args...)), part: p, startedBy: by}
	started.metOutage = c.states[server] != up
	started.metCancel = slices.ContainsFunc(c.all, func(other *process) bool { return other.part == canceller && other.Running() })
	c.all = append(c.all, started)
	return started
}

func (c *cluster) apply(s step) {
	random := rand.New(rand.NewPCG(s.seed, 0))
	switch target := c.current[s.part]; s.action {
	case kill:
		target.killed = true
		target.Kill()
	case stop:
		c.stop(target)
	case stopPiped:
		target.unheard = true
		target.ClosePipes()
		c.stop(target)
	case hangUpTwice:
		c.stopWith(target, syscall.SIGHUP)
		time.Sleep(time.Duration(random.IntN(3000)) * time.Microsecond) // The system merges signals that come together.
		c.signal(target, syscall.SIGHUP)
	case startNeighbour:
		c.submitNeighbour("--detach", "--max-bytes", "64KiB")
	case freeze:
		c.signal(target, syscall.SIGSTOP)
	case thaw:
		c.signal(target, syscall.SIGCONT)
	case cancel, cancelDropping:
		c.cancel(s.action)
	default:
		c.start(s.part, s.action, random)
	}
	c.states[s.part] = s.action.after(c.states[s.part])
	for _, p := range c.current {
		p.metOutage = p.metOutage || c.states[server] != up
	}
}

// signal allows for a submit that has just ended by itself.
func (c *cluster) signal(p *process, signal syscall.Signal) {
	if err := p.Cmd.Process.Signal(signal); !errors.Is(err, os.ErrProcessDone) {
		check(c.t, err)
	}
}

func (c *cluster) stop(p *process) { c.stopWith(p, syscall.SIGTERM) }

var ready = regexp.MustCompile(`Sweep \w+:|worker ready|broker ready`)

func (c *cluster) stopWith(p *process, signal syscall.Signal) {
	if !p.stopped { // A later signal would end it at once.
		p.stopped, p.wasReady = true, ready.MatchString(p.Stderr())
		c.signal(p, signal)
	}
}

var sweepID = regexp.MustCompile(`Sweep (\w+):`)

// cancel does not wait, so that later faults overlap it.
func (c *cluster) cancel(how action) {
	id := ""
	for _, p := range c.all {
		if match := sweepID.FindStringSubmatch(p.Stderr()); match != nil && p.part == submit {
			id = match[1]
		}
	}
	c.current[submit].metCancel = true
	c.run(canceller, how, "cancel", id, "--nats", c.url(), fmt.Sprint("--drop-results=", how == cancelDropping))
}

// start waits for the part's last process to end, and starts the next.
func (c *cluster) start(p part, how action, random *rand.Rand) {
	if last := c.current[p]; last != nil {
		if last.startedBy != startDetached || c.states[server] != up {
			c.stop(last)
		}
		c.judgeEnd(last)
	}
	switch p {
	case server:
		c.changeStore(how, random)
		c.current[p] = c.run(p, how, "server", "--listen", c.address, "--store", c.store.dir)
		c.current[p].Await("broker ready")
	case submit:
		if c.study().finished {
			c.addStudy(c.study().calmRuns)
		}
		c.current[p] = c.submit(c.study(), how)
	default:
		c.current[p] = c.startWorker(p)
	}
}

func (c *cluster) changeStore(how action, random *rand.Rand) {
	switch how {
	case startEmptied:
		c.store.replace(nil)
	case startRolledBack:
		index := max(0, len(c.copies)-2-random.IntN(4))
		c.note(fmt.Sprint("    to the copy from before step ", index+1))
		c.store.replace(c.copies[index])
		// The copy may hold a queue that a submit has deleted since, or is deleting now.
		for _, s := range c.studies {
			s.mayHaveQueue = s.mayHaveQueue || s.finished || s.hasAllRows(c.t)
		}
	case startDamaged:
		for range pick(random, 1, 1, 3) {
			c.note("    " + c.store.damage(random))
		}
	}
}

func (c *cluster) submit(s *study, how action) *process {
	flags := []string{"--nats", c.url(), "--ack-wait", ackTime.String()}
	switch how {
	case startGrown:
		s.size = 1
	case startSolving:
		flags = append(flags, "--workers", "1")
	case startDetached:
		flags = append(flags, "--detach")
	case startLocal:
		flags = []string{"--workers", "1"}
	}
	flags = append(flags, "--checkpoint", "50ms")
	s.mayHaveQueue = how == startLocal
	return c.run(submit, how, append(s.submitArguments(c.t), flags...)...)
}

// wait returns a process's status. It fails the test on a hang, which is a long
// time without new rows, however slow the machine.
func (c *cluster) wait(p *process) (status int) {
	for p.Running() {
		before := c.events(atRows)
		sweeptest.Until(c.t, string(p.part)+" ends or rows are stored", func() bool { return !p.Running() || c.events(atRows) > before })
	}
	return p.Wait()
}

// judgeEnd waits for a process, and fails the test unless what it has met explains its end.
func (c *cluster) judgeEnd(p *process) {
	status := c.wait(p)
	log := p.Stderr()
	const bySignal = -1
	// A signal may come before a process can handle it, and SIGTERM also ends a submit that is printing its report.
	mayDie := !p.wasReady || p.Cmd.ProcessState.Sys().(syscall.WaitStatus).Signal() == syscall.SIGTERM
	mayHaveSaid := func(text string) bool { return p.unheard || strings.Contains(log, text) }
	switch isSubmit := p.part == submit; {
	case status == bySignal && (p.killed || p.stopped && mayDie):
	case !isSubmit && status == 0 && p.stopped:
	case !isSubmit && status == 1 && p.stopped && !strings.Contains(log, "worker ready") && mayHaveSaid("never answered"):
	case isSubmit && status == 130 && p.stopped:
	case isSubmit && status == 1 && p.metCancel && mayHaveSaid("cancelled"):
	case isSubmit && status == 1 && p.metOutage && mayHaveSaid("no broker answers"):
	case isSubmit && status == 0 && p.startedBy == startDetached:
	case isSubmit && status == 0:
		s := c.study()
		c.note("    the submit of " + filepath.Base(s.folder) + " has finished")
		s.finished = true
		s.mayHaveQueue = s.mayHaveQueue || p.metOutage && mayHaveSaid("could not clear the broker")
		s.wantWhole(c.t)
	default:
		c.t.Fatalf("%s ended with %s:\n%s", p.part, p.Cmd.ProcessState, log)
	}
	delete(c.current, p.part)
}

// supervise judges the parts that should be up and have ended. Only submit may,
// and it is run again, on a new study if the last is finished. So every fault finds work to hit.
func (c *cluster) supervise() {
	for _, p := range parts {
		if c.states[p] == up && !c.current[p].Running() {
			c.judgeEnd(c.current[p])
			c.start(p, start, nil)
		}
	}
}

// canWork reports whether enough parts are up for rows to come.
func (c *cluster) canWork() bool {
	if c.states[submit] != up {
		return false
	}
	how := c.current[submit].startedBy
	hasThread := how == startSolving || c.states[workerA] == up || c.states[workerB] == up && !c.current[workerB].isSmall
	return how == startLocal || hasThread && c.states[server] == up
}

// said counts the times that the processes so far have logged text.
func (c *cluster) said(text string) (count int) {
	for _, p := range c.all {
		count += strings.Count(p.Stderr(), text) + strings.Count(p.Stdout(), text)
	}
	return count
}

// events counts the times that a moment has come.
func (c *cluster) events(m moment) (count int) {
	switch m {
	case atJob:
		return c.said("msg=solving ")
	case atCheckpoint:
		local, err := filepath.Glob(filepath.Join(c.study().results(), ".checkpoints", "*"))
		check(c.t, err)
		return c.said(`msg="saved a job"`) + len(local)
	}
	for _, s := range c.studies {
		files, err := filepath.Glob(filepath.Join(s.results(), "runs", "part-*"))
		check(c.t, err)
		count += max(0, len(files)-1) // The first has no rows.
	}
	return count
}

// await returns at a moment. One that cannot come, since parts are down, gets a
// short wait. Otherwise work must go on: a cluster that hangs fails the test.
func (c *cluster) await(m moment) {
	began := time.Now()
	before, rowsBefore := c.events(m), c.events(atRows)
	sweeptest.Until(c.t, "it is time for the step "+string(m), func() bool {
		c.supervise()
		switch {
		case m == atOnce:
			return true
		case m == pastAckTime:
			return time.Since(began) > ackTime*3/2
		case c.events(m) > before:
			return true
		case !c.canWork():
			return time.Since(began) > ackTime/4
		}
		// The jobs may be too short for checkpoints, or be solved by a submit, which logs none.
		return c.events(atRows) > rowsBefore+1
	})
}
