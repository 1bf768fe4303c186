package solver

import (
	"cmp"
	"context"
	"fmt"
	"slices"
)

// A Ladder caches at most this much besides the meshes of the current job.
const (
	cachedBytes  = 32 << 20
	cachedMeshes = 1024
)

// Solve solves p with the options o. Invalid input and a non-finite value anywhere are errors. If ctx is cancelled it
// stops promptly and returns ctx's error.
func Solve(ctx context.Context, p Problem, o Options) (Result, error) {
	return NewLadder(p).Solve(ctx, o)
}

// Ladder solves one Problem at several step sizes. With Richardson extrapolation, jobs whose steps
// differ by a factor of two or four have meshes in common, and a Ladder solves each once. It keeps the
// meshes of its last job and up to 32 MiB of earlier ones. It is not safe for concurrent use.
type Ladder struct {
	problem Problem
	solved  []solution // least recently used first
	// first is the initial storage of solved, which saves a job of one mesh an allocation.
	first [1]solution
	// pauseWork, unless 0, overrides the package-level variable of that name.
	pauseWork int
}

// NewLadder returns a Ladder for p.
func NewLadder(p Problem) *Ladder { return &Ladder{problem: p} }

// Solve is like the function Solve, and gives the same values to the last bit.
func (l *Ladder) Solve(ctx context.Context, o Options) (Result, error) {
	return l.SolveWith(ctx, o, Checkpoints{})
}

// SolveWith is like Solve, but can save checkpoints and resume from one.
func (l *Ladder) SolveWith(ctx context.Context, o Options, c Checkpoints) (Result, error) {
	if err := l.problem.validate(); err != nil {
		return Result{}, err
	}
	if err := o.validate(); err != nil {
		return Result{}, err
	}
	if err := o.validateFor(&l.problem); err != nil {
		return Result{}, err
	}
	if err := o.validateSteady(&l.problem); err != nil {
		return Result{}, err
	}
	if err := ctx.Err(); err != nil {
		return Result{}, err
	}
	if err := l.problem.validateRegion(&o); err != nil {
		return Result{}, err
	}
	if o.External != nil {
		if err := o.External.validate(&l.problem, &o, c); err != nil {
			return Result{}, err
		}
	}

	job := newProgress(&l.problem, o, c, cmp.Or(l.pauseWork, pauseWork))
	if c.From != nil {
		if err := l.resume(job); err != nil {
			return Result{}, err
		}
	}
	if l.solved == nil {
		l.solved = l.first[:0]
	}
	var solved [3]solution
	inUse := 0
	for level := range o.meshes() {
		if s, ok := l.lookUp(o.mesh(level)); ok {
			solved[level] = s
			inUse++
		}
	}
	l.evict(inUse)
	if job != nil {
		job.solved = solved
	}
	for level := range o.meshes() {
		if solved[level].u != nil {
			continue
		}
		var s solution
		var err error
		if o.External != nil {
			s, err = o.External.solveMesh(ctx, &l.problem, o.mesh(level))
		} else {
			s, err = solveMesh(ctx, &l.problem, o.mesh(level), o.Threads, o.Memory, job)
		}
		if err != nil {
			return Result{}, err
		}
		if solved[level], l.solved = s, append(l.solved, s); cap(l.solved) > 1 {
			l.first[0] = solution{} // It must not outlast its eviction.
		}
		if job == nil {
			continue
		}
		if err := job.finished(solved, level); err != nil {
			return Result{}, err
		}
	}
	if err := l.checkBoundedAlone(ctx, o); err != nil {
		return Result{}, err
	}
	return measure(ctx, &l.problem, &o, solved[:o.meshes()])
}

// resume replaces the Ladder's meshes with the finished ones of a checkpoint.
func (l *Ladder) resume(job *progress) error {
	l.solved = nil
	if err := job.read(); err != nil {
		return fmt.Errorf("%w: %w", ErrCheckpoint, err)
	}
	for _, s := range job.solved {
		if s.u != nil {
			l.solved = append(l.solved, s)
		}
	}
	if job.from != nil {
		return nil // The march pauses once it is restored.
	}
	return job.finished(job.solved, max(job.next()-1, 0))
}

// lookUp returns the cached solution for m, and marks it as the most recently used.
func (l *Ladder) lookUp(m meshSpec) (solution, bool) {
	for i := range l.solved {
		if l.solved[i].spec == m {
			s := l.solved[i]
			l.solved = append(slices.Delete(l.solved, i, i+1), s)
			return s, true
		}
	}
	return solution{}, false
}

// evict drops the oldest meshes that exceed the limits, but never the newest inUse meshes.
func (l *Ladder) evict(inUse int) {
	newest, bytes := len(l.solved)-inUse-1, 0
	for i := newest; i >= 0; i-- {
		bytes += 8 * (len(l.solved[i].u) + len(l.solved[i].mesh.X) + len(l.solved[i].probes))
		if bytes > cachedBytes || newest-i >= cachedMeshes {
			l.solved = slices.Delete(l.solved, 0, i+1)
			return
		}
	}
}
