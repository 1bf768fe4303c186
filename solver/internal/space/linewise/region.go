package linewise

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/gmres"
	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// NewInRegion returns the operator.Iterative that sums the directions' terms on a confined mesh, which
// must have a node inside. Each direction's matrix is restricted to the nodes inside. If corrected is
// set, it also gets the diagonal of edgeCorrection.
func NewInRegion(ctx context.Context, directions []Direction, m *mesh.Mesh, corrected bool, threads parallel.Lender) (operator.Operator, error) {
	w := newWindow(m)
	whole, err := New(w.crop(directions), false, threads)
	if err != nil {
		return nil, err
	}
	r := &confined{box: whole.(*unsplit), window: w, correctedAt: math.NaN(), weightedFor: math.NaN()}
	r.box.periodic = newPeriodic(r.box.directions, threads)
	r.correction, r.weights = make([]float64, r.Traits().Size), make([]float64, r.Traits().Size)
	for d := 0; corrected && d < len(directions); d++ {
		chords, err := m.Chords(ctx, d)
		if err != nil {
			return nil, err
		}
		edge, err := newEdgeCorrection(r.box.directions[d], w, chords)
		if err != nil {
			return nil, err
		}
		r.edges = append(r.edges, edge)
	}
	return r, nil
}

// window is the smallest box of nodes that holds those inside the region. It is the operator's layout:
// the matrices are Toeplitz, so they are the same there as on the whole mesh.
type window struct {
	low, size [3]int
	rows      []windowRow
	// nodes counts the nodes of the whole mesh.
	nodes int
}

// windowRow is a run of count consecutive nodes inside the region. Its first node has the index nodal in the mesh, and
// the index own in the window.
type windowRow struct{ nodal, own, count int }

func newWindow(m *mesh.Mesh) *window {
	rows := m.Rows()
	w, high := &window{low: rows[0].Start, nodes: m.Len()}, rows[0].Start
	for _, row := range rows {
		for d, i := range row.Start {
			w.low[d], high[d] = min(w.low[d], i), max(high[d], i)
		}
		high[0] = max(high[0], row.Start[0]+row.Count-1)
	}
	for d := range high {
		w.size[d] = high[d] - w.low[d] + 1
	}
	for _, row := range rows {
		at := row.Start
		w.rows = append(w.rows, windowRow{(at[2]*len(m.Y)+at[1])*len(m.X) + at[0], w.index(at), row.Count})
	}
	return w
}

// index returns the index in the window of the node at a place in the mesh.
func (w *window) index(at [3]int) int {
	return ((at[2]-w.low[2])*w.size[1]+at[1]-w.low[1])*w.size[0] + at[0] - w.low[0]
}

func (w *window) Load(dst, nodal []float64) {
	for _, row := range w.rows {
		copy(dst[row.own:][:row.count], nodal[row.nodal:])
	}
	w.fillOutside(dst, 0)
}

func (w *window) Store(nodal, v []float64) {
	next := 0
	for _, row := range w.rows {
		clear(nodal[next:row.nodal])
		next = row.nodal + copy(nodal[row.nodal:], v[row.own:][:row.count])
	}
	clear(nodal[next:])
}

func (w *window) fillOutside(v []float64, value float64) {
	fill := func(gap []float64) {
		for i := range gap {
			gap[i] = value
		}
	}
	next := 0
	for _, row := range w.rows {
		fill(v[next:row.own])
		next = row.own + row.count
	}
	fill(v[next:])
}

// mean returns the mean of v over the nodes inside. It is exact if v is uniform there.
func (w *window) mean(v []float64) float64 {
	first, offset, count := v[w.rows[0].own], 0.0, 0
	for _, row := range w.rows {
		for _, value := range v[row.own:][:row.count] {
			offset += value - first
		}
		count += row.count
	}
	return first + offset/float64(count)
}

// crop returns the directions as the window sees them. Outside the region a coefficient gets its mean
// inside, which only the preconditioner uses.
func (w *window) crop(directions []Direction) []Direction {
	var nodal []float64
	cropped := slices.Clone(directions)
	for d := range cropped {
		axis, cells := &cropped[d].Line.Axis, w.size[d]+1
		*axis = mesh.Axis{Origin: axis.Origin + float64(w.low[d])*axis.Spacing(), Length: float64(cells) * axis.Spacing(), Cells: cells}
		for k, c := range directions[d].Coefficients {
			if c.Sample == nil {
				continue
			}
			if nodal == nil {
				nodal = make([]float64, w.nodes)
			}
			cropped[d].Coefficients[k].Sample = func(dst []float64, t float64) error {
				err := c.Sample(nodal, t)
				w.Load(dst, nodal)
				w.fillOutside(dst, w.mean(dst))
				return err
			}
		}
	}
	return cropped
}

// confined is the operator of a region. Its vectors are 0 outside the region.
//
// It solves by GMRES, preconditioned by a periodic solve on the window. The correction grows without bound
// as a node nears the edge, so the system A is first scaled to WAW, where W holds the weights.
type confined struct {
	*window
	box   *unsplit
	edges []*edgeCorrection
	// correction is the sum of the edges' diagonals, for the coefficients at the time correctedAt.
	correction  []float64
	correctedAt float64
	// weights belong to that correction and to the shift weightedFor. They are 0 outside the region.
	weights     []float64
	weightedFor float64
	unknown     []float64
}

func (r *confined) Traits() operator.Traits { return r.box.traits }

// moveTo updates the coefficients and the correction for time t.
func (r *confined) moveTo(ctx context.Context, t float64) error {
	if err := r.box.moveTo(t); err != nil || r.correctedAt == r.box.time {
		return err
	}
	r.correctedAt, r.weightedFor = math.NaN(), math.NaN()
	clear(r.correction)
	for _, edge := range r.edges {
		if err := edge.add(ctx, r.correction); err != nil {
			return err
		}
	}
	r.correctedAt = r.box.time
	return nil
}

// weigh sets the weights that scale the system for GMRES. A node's weight is √(d/(d + c)), where d is the diagonal of
// the uncorrected matrix (estimated from the local coefficients) and c is the edge correction there.
func (r *confined) weigh(sigma float64) {
	if r.weightedFor == sigma {
		return
	}
	r.weightedFor = sigma
	mean := r.box.base
	for _, d := range r.box.directions {
		mean += d.mean.At(0, 0)
	}
	for _, row := range r.rows {
		for i := row.own; i < row.own+row.count; i++ {
			diagonal := mean
			if r.box.scales != nil {
				diagonal /= r.box.scales[i]
			}
			if r.weights[i] = 1; r.correction[i] > 0 {
				r.weights[i] = math.Sqrt(diagonal / (diagonal + r.correction[i]))
			}
		}
	}
}

func (r *confined) Apply(ctx context.Context, dst, v []float64, t float64) error {
	if err := r.moveTo(ctx, t); err != nil {
		return err
	}
	r.scale(dst, v, 0, -1, r.correction)
	err := r.box.addProducts(ctx, dst, -1, v)
	r.fillOutside(dst, 0)
	return err
}

func (r *confined) Solve(ctx context.Context, u []float64, keep float64, v []float64, sigma, t float64) error {
	if r.unknown == nil {
		r.unknown = make([]float64, len(u))
	}
	clear(r.unknown)
	err := r.Improve(ctx, r.unknown, v, sigma, t, 0)
	axpby(r.box.threads, u, keep, u, 1, r.unknown)
	return err
}

func (r *confined) Improve(ctx context.Context, x, v []float64, sigma, t, scale float64) error {
	if err := r.moveTo(ctx, t); err != nil {
		return err
	}
	s := r.box
	precondition, err := s.preconditioner(ctx, sigma, t)
	if err != nil {
		return err
	}
	r.weigh(sigma)
	system := func(dst, y []float64, sign, keep float64) error {
		parallel.Spans(s.threads, len(dst), func(lo, hi int) {
			x, residual := dst[lo:hi], s.residual[lo:hi]
			kernel.Scale(x, y[lo:], 0, 1, r.weights[lo:])
			kernel.Scale(residual, x, sign*sigma, sign, r.correction[lo:])
			if keep != 0 {
				kernel.Axpby(residual, 1, residual, keep, v[lo:])
			}
		})
		if err := s.addProducts(ctx, s.residual, sign, dst); err != nil {
			return err
		}
		if r.scale(s.residual, s.residual, 0, 1, r.weights); s.scales != nil {
			r.scale(s.residual, s.residual, 0, 1, s.scales)
		}
		err := precondition(ctx, dst, s.residual)
		r.fillOutside(dst, 0)
		return err
	}
	for _, row := range r.rows {
		for i := row.own; i < row.own+row.count; i++ {
			x[i] /= r.weights[i]
		}
	}
	err = s.solver.Solve(ctx, x, system, gmres.Tolerance, scale)
	r.scale(x, x, 0, 1, r.weights)
	return err
}

// scale is kernel.Scale on several threads.
func (r *confined) scale(dst, v []float64, a, b float64, d []float64) {
	parallel.Spans(r.box.threads, len(dst), func(lo, hi int) { kernel.Scale(dst[lo:hi], v[lo:], a, b, d[lo:]) })
}

// EstimateInRegion returns the cost of the operator that NewInRegion makes for the work. It does not
// know the region, and takes it to fill most of the box.
func EstimateInRegion(w *operator.Work) operator.Cost {
	const ns = operator.Nanosecond
	c, padded := operator.Cost{Load: w.Pass(), Iterative: true}, 1.0
	for d, n := range w.Lengths() {
		if padded *= float64(periodicSize(d, n)); d == 0 {
			padded += group
		}
	}
	chords, correction := w.Sum(func(n, _ float64) float64 { return w.Nodes / n }), 70*ns*float64(w.Dimensions)*w.Nodes
	if w.Nonuniform { // The sides may vary along each chord.
		correction *= 3
	}
	c.SetUp = 2e6*ns + correction + 5e3*ns*chords + 100*ns*w.Nodes
	iterations := min(max(11*math.Pow(cmp.Or(w.Stiffness, usualStiffness), 0.3), 3), 80)
	_, product := productSeconds(w)
	if c.Solve = iterations * (product + 5*ns*float64(w.Dimensions)*padded + 20*w.Pass()); w.Unsteady {
		c.Solve += correction + 2*product
	}
	// The correction, the weights, the mask and a coefficient on the whole mesh add to the memory of a
	// box. Checking that the mesh resolves the region takes a few MiB, and each chord a few values.
	c.Vectors, c.Values = memory(w)
	c.Vectors, c.Values = c.Vectors+3.5, c.Values+padded+1<<19+96*chords
	c.Values += w.Sum(func(_, size float64) float64 { return parallel.MaxThreads * 24 * size })
	if w.Unsteady { // Each step makes new symbols.
		c.Garbage = w.Sum(func(_, size float64) float64 { return 20 * size })
	}
	return c
}
