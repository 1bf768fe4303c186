package solver

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// Checkpoints lets a long solve stop, and resume later or on another machine with the same bits.
type Checkpoints struct {
	// From, unless nil, holds a checkpoint that a State wrote. It is read before the first pause. The
	// solver checks that the meshes and methods match. The caller must ensure that the problem, the
	// observations and the build of the program are the same.
	From io.Reader
	// Pause, unless nil, is called between meshes and between steps: after each step of a large mesh,
	// and seldom or never on a small one. It should return quickly unless it saves a checkpoint. If it
	// returns an error, the solve ends with that error.
	Pause func(State) error
}

// State describes a paused solve. It is valid only until Pause returns.
type State struct {
	// Done is the share of the job's steps that are taken, each weighted by its nodes.
	Done float64
	// Step counts the steps taken so far on the latest mesh, out of Steps.
	Step, Steps int
	// WriterTo writes a checkpoint of Size bytes, and makes no copy of it.
	io.WriterTo
	Size int64
}

// ErrCheckpoint means that Checkpoints.From is damaged, incomplete or from another solve. The job can
// still be solved from the start.
var ErrCheckpoint = errors.New("cannot use the checkpoint")

// pauseWork is the work between two pauses, counted as nodes multiplied by steps. It is large enough to make the cost
// of pausing negligible. Tests lower it.
var pauseWork = 1 << 16

// jobRecord starts a checkpoint. Each finished mesh follows as a meshRecord, its probes and its
// solution. An unfinished march comes last, as a meshRecord, its probes and the stepper's vectors.
type jobRecord struct {
	Identity [sha256.Size]byte
	Finished [3]bool
	// Marching means that a march on the first unfinished mesh follows.
	Marching bool
}

type meshRecord struct {
	Ran           [16]byte
	Seconds, Peak float64
	Ends          [2]float64
	// The remaining fields are for an unfinished march. Checksum covers its solution at the nodes, and
	// proves that the reader's layout is the writer's. An eigenbasis from another processor may
	// differ.
	Step, Vectors                 int64
	Checksum                      uint32
	Forbidden, ForbiddenTime, Max float64
	ForbiddenEnd                  int64
}

// progress tracks a job that may be checkpointed.
type progress struct {
	Checkpoints
	problem *Problem
	options Options
	solved  [3]solution
	// work is each mesh's nodes times steps.
	work [3]float64
	// pauseWork is the work between two pauses, counted as nodes multiplied by steps.
	pauseWork int
	// from is nil unless an unfinished march is still to be read from the checkpoint.
	from *codec
	// march is nil between meshes.
	march *march
}

// march is the mesh whose steps are being taken.
type march struct {
	*system
	ran     Method
	op      operator.Operator
	scratch []float64
}

// newProgress returns nil for a job that is too small to pause.
func newProgress(p *Problem, o Options, c Checkpoints, pauseWork int) *progress {
	var work [3]float64
	for level := range o.meshes() {
		m := o.mesh(level)
		work[level] = float64(m.steps) * m.nodes(p.dimensions())
	}
	if c.From == nil && (c.Pause == nil || work[o.meshes()-1] <= float64(pauseWork)) {
		return nil
	}
	return &progress{Checkpoints: c, problem: p, options: o, work: work, pauseWork: pauseWork}
}

func (j *progress) identity() [sha256.Size]byte {
	m, observations := j.options.mesh(0), 0
	if m.observe != nil {
		m.observe, observations = nil, len(m.observe.T)
	}
	return sha256.Sum256(fmt.Appendf(nil, "checkpoint 1 %v %d %d %v", m, j.options.meshes(), observations, j.work))
}

// pause calls Pause with the current state. latest is the level of the most recent mesh.
func (j *progress) pause(latest int) error {
	if j.Pause == nil {
		return nil
	}
	steps := j.options.mesh(latest).steps
	state := State{Step: steps, Steps: steps, WriterTo: j, Size: jobBytes}
	for level, s := range j.solved {
		if s.u != nil {
			state.Done += j.work[level]
			state.Size += meshBytes + 8*int64(len(s.probes)+len(s.u))
		}
	}
	if m := j.march; m != nil {
		state.Step = m.steps.Step()
		state.Done += j.work[latest] * float64(state.Step) / float64(steps)
		state.Size += meshBytes + 8*int64(len(m.watch.probes))
		for _, v := range m.steps.Vectors() {
			state.Size += 8 * int64(len(v))
		}
	}
	state.Done /= j.work[0] + j.work[1] + j.work[2]
	return j.Pause(state)
}

// next is the level of the first mesh that is not finished.
func (j *progress) next() (level int) {
	for level < j.options.meshes() && j.solved[level].u != nil {
		level++
	}
	return level
}

// finished records the job's solved meshes, and pauses unless the job is complete.
func (j *progress) finished(solved [3]solution, latest int) error {
	if j.from != nil {
		return fmt.Errorf("%w: it holds a march, and this solve took none", ErrCheckpoint)
	}
	if j.solved, j.march = solved, nil; j.next() == j.options.meshes() {
		return nil
	}
	return j.pause(latest)
}

// attach restores the march m if the checkpoint holds one. It returns a hook for the stepper that calls the given hook
// and also pauses.
func (j *progress) attach(m *march, hook func() error) (func() error, error) {
	level, every := j.next(), max(1, j.pauseWork/len(m.scratch))
	if j.march = m; j.from != nil {
		if err := j.readMarch(); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrCheckpoint, err)
		}
		if err := j.pause(level); err != nil {
			return nil, err
		}
	}
	left := every
	return func() error {
		if hook != nil {
			if err := hook(); err != nil {
				return err
			}
		}
		if left--; left > 0 || m.steps.Step() == m.clock.Steps {
			return nil
		}
		left = every
		return j.pause(level)
	}, nil
}

func methodName(m Method) (name [16]byte) {
	copy(name[:], m)
	return name
}

// checksum returns the checksum of the solution at the nodes.
func (m *march) checksum() uint32 {
	m.op.Store(m.scratch, m.steps.Vectors()[0])
	w := newCodec(nil, io.Discard)
	w.writeFloats(m.scratch)
	return w.sum
}

// WriteTo writes the checkpoint.
func (j *progress) WriteTo(out io.Writer) (int64, error) {
	w, job := newCodec(nil, out), jobRecord{Identity: j.identity(), Marching: j.march != nil}
	for level, s := range j.solved {
		job.Finished[level] = s.u != nil
	}
	writeRecord(w, &job)
	for _, s := range j.solved {
		if s.u != nil {
			writeRecord(w, &meshRecord{Ran: methodName(s.ran), Seconds: s.seconds, Peak: s.peak, Ends: s.ends}, s.probes, s.u)
		}
	}
	if m := j.march; m != nil {
		vectors := m.steps.Vectors()
		record := meshRecord{Ran: methodName(m.ran), Seconds: time.Since(m.start).Seconds(), Peak: m.watch.peak,
			Step: int64(m.steps.Step()), Vectors: int64(len(vectors)), Checksum: m.checksum()}
		if b := m.watch.boundary; b != nil {
			record.Forbidden, record.ForbiddenTime, record.ForbiddenEnd, record.Max = b.forbidden, b.time, int64(b.end), b.size
		}
		writeRecord(w, &record, append([][]float64{m.watch.probes}, vectors...)...)
	}
	return w.bytes, w.err
}

// read loads the finished meshes, and leaves an unfinished march to readMarch.
func (j *progress) read() error {
	var job jobRecord
	w := newCodec(j.From, nil)
	if readRecord(w, &job); w.check() != nil {
		return w.err
	}
	if job.Identity != j.identity() {
		return errors.New("it belongs to other meshes or another method")
	}
	for level := range j.options.meshes() {
		if !job.Finished[level] {
			continue
		}
		s, u := new(workspace).discretise(j.problem, j.options.mesh(level))
		var record meshRecord
		if readRecord(w, &record, s.watch.probes, u); w.check() != nil {
			return w.err
		}
		ran := Method(bytes.TrimRight(record.Ran[:], "\x00"))
		j.solved[level] = solution{s.spec, *s.mesh, u, record.Ends, s.watch.probes, record.Peak, ran, record.Seconds}
	}
	if job.Marching {
		j.from = w
	}
	return nil
}

// readMarch reads straight into the stepper, so that a large box is never held twice.
func (j *progress) readMarch() error {
	var record meshRecord
	w, m := j.from, j.march
	j.from = nil
	if readRecord(w, &record, m.watch.probes); w.err != nil {
		return w.err
	}
	if err := m.steps.Restore(int(record.Step), int(record.Vectors), w.readFloats); err != nil {
		return err
	}
	if w.check() != nil {
		return w.err
	}
	if record.Ran != methodName(m.ran) || record.Checksum != m.checksum() {
		return errors.New("it was written with another layout, as on another kind of processor")
	}
	m.watch.peak, m.start = record.Peak, time.Now().Add(-time.Duration(record.Seconds*float64(time.Second)))
	if b := m.watch.boundary; b != nil {
		*b = boundary{record.Forbidden, record.ForbiddenTime, int(record.ForbiddenEnd), record.Max}
	}
	return nil
}
