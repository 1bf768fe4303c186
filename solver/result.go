package solver

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fracsweep/sweep/solver/internal/kernel"
)

// Norms measures a difference e on the coarse interior nodes at TEnd.
type Norms struct {
	// Max is max|e|, L2 is √(h Σe²), and Signed is max e.
	Max, L2, Signed float64
}

// Result is what a job gives. A pointer is nil where it does not apply.
type Result struct {
	// CN, Rem1 and Rem2 measure exact − computed for the coarse solution and its
	// first and second extrapolation. Diff1 and Diff2 measure u_h − u_{h/2} and
	// u_{h/2} − u_{h/4}, and need no exact solution.
	CN, Rem1, Rem2, Diff1, Diff2 *Norms
	// UMax is max|u| and Mass is h Σu, of the coarse solution.
	UMax, Mass float64
	// Method names what ran, coarsest mesh first, as in "dense+projection".
	Method string
	// Seconds is the time that the job's meshes took, set-up included. A mesh
	// that a Ladder remembered counts with the time it took then.
	Seconds float64
	Profile *Profile
	// PeakError is the largest |exact − computed| of the coarse solution over all steps.
	PeakError *float64
	Probes    *Probes
}

// Profile holds curves at TEnd on the coarse nodes, both ends included. A slice
// is nil where it does not apply.
type Profile struct {
	X, CN, Rem2, Exact, Series []float64
	// Y and Z are the other axes of a box. The values then cover every
	// combination of the axes, with x varying fastest.
	Y, Z []float64
}

var errOverflow = errors.New("the solution is not finite, as its values overflow float64: rescale the problem")

// measure turns a job's solved meshes, coarsest first, into its Result.
func measure(ctx context.Context, p *Problem, o Options, solved []solution) (Result, error) {
	x, cn := solved[0].x, solved[0].u
	m := meter{h: p.Length / float64(o.Cells), norms: make([]Norms, 0, 5)}
	r := Result{Method: joinMethods(solved), UMax: kernel.MaxAbs(cn)}
	for _, s := range solved {
		r.Seconds += s.seconds
	}
	for _, v := range cn {
		r.Mass += m.h * v
	}

	var rem1, rem2 []float64
	if o.Richardson {
		half, quarter := coarseNodes(2, solved[1].u), coarseNodes(4, solved[2].u)
		r.Diff1, r.Diff2 = m.difference(cn, half), m.difference(half, quarter)
		orders := o.Scheme.Orders()
		rem1 = extrapolate(cn, half, orders[0])
		rem2 = extrapolate(rem1, extrapolate(half, quarter, orders[0]), orders[1])
	}
	exact, err := sampleAtEnd(ctx, p.Exact, "the exact solution", x, p.TEnd)
	if err != nil {
		return Result{}, err
	}
	r.CN, r.Rem1, r.Rem2 = m.difference(exact, cn), m.difference(exact, rem1), m.difference(exact, rem2)
	if m.overflowed || !kernel.Finite(r.Mass) || kernel.FirstNonFinite(rem2) >= 0 {
		return Result{}, errOverflow
	}

	if o.Profile {
		series, err := sampleAtEnd(ctx, p.Series, "the series", x, p.TEnd)
		if err != nil {
			return Result{}, err
		}
		r.Profile = &Profile{
			X: withEnds(x, p.Length), CN: withEnds(cn, 0), Rem2: withEnds(rem2, 0),
			Exact: withEnds(exact, 0), Series: withEnds(series, 0),
		}
	}
	return r, nil
}

func joinMethods(solved []solution) string {
	joined := string(solved[0].ran)
	for i, s := range solved {
		if slices.IndexFunc(solved, func(t solution) bool { return t.ran == s.ran }) == i && i > 0 {
			joined += "+" + string(s.ran)
		}
	}
	return joined
}

// coarseNodes picks the coarse interior nodes from a mesh that is stride times finer.
func coarseNodes(stride int, fine []float64) []float64 {
	coarse := make([]float64, len(fine)/stride)
	for i := range coarse {
		coarse[i] = fine[(i+1)*stride-1]
	}
	return coarse
}

// extrapolate removes the error term in h^order from solutions at h and h/2.
func extrapolate(coarse, fine []float64, order int) []float64 {
	better := make([]float64, len(coarse))
	divisor := float64(int(1)<<order - 1)
	for i := range better {
		better[i] = fine[i] + (fine[i]-coarse[i])/divisor
	}
	return better
}

func withEnds(interior []float64, right float64) []float64 {
	if interior == nil {
		return nil
	}
	return slices.Concat([]float64{0}, interior, []float64{right})
}

// meter takes the norms of one job, in one allocation.
type meter struct {
	h          float64
	norms      []Norms
	overflowed bool
}

// difference measures a − b. It returns nil if either is nil.
func (m *meter) difference(a, b []float64) *Norms {
	if a == nil || b == nil {
		return nil
	}
	n := Norms{Signed: math.Inf(-1)}
	for i := range a {
		e := a[i] - b[i]
		n.Max, n.Signed = max(n.Max, math.Abs(e)), max(n.Signed, e)
	}
	if n.Max > 0 {
		var squares float64
		for i := range a {
			e := (a[i] - b[i]) / n.Max // This keeps the squares in range.
			squares += e * e
		}
		n.L2 = n.Max * math.Sqrt(m.h*squares)
	}
	m.overflowed = m.overflowed || !kernel.Finite(n.Max) || !kernel.Finite(n.L2)
	m.norms = append(m.norms, n)
	return &m.norms[len(m.norms)-1]
}
