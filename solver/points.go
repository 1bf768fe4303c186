package solver

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
)

// pointData evaluates Data at scattered points, for an External scheme.
type pointData struct {
	Data
	name       string
	directions []Direction
	// asLimit says that a value on the boundary is the limit from inside.
	asLimit bool

	// A scheme usually asks for the same points at every step, so what depends only on the points is cached. asked
	// holds those points. sampled holds them too, but with each boundary point moved inside. It continues with the
	// further points that the limits at the boundary need. onBoundary lists the moved points, and shapes has each
	// product's factors in space.
	asked, sampled [][]float64
	onBoundary     []int
	shapes         [][]float64
}

// A limit is found from limitSamples values. The first is at firstDistance from the boundary, as a share
// of the length, and each further one at half the distance.
const (
	limitSamples  = 20
	firstDistance = 1.0 / 32
)

// slack is how far a coordinate may lie from an end of the direction through round-off. It allows for a caller that
// computes coordinates by summing step sizes.
func (d Direction) slack() float64 {
	return 1e-11*d.Length + 1e-14*math.Abs(d.Origin)
}

// check refuses points outside the domain, and data that have no values at points.
func (p *pointData) check(at [][]float64, t, end float64) error {
	if len(at) != len(p.directions) || slices.ContainsFunc(at, func(list []float64) bool { return len(list) != len(at[0]) }) {
		return fmt.Errorf("the points need %s, in lists of equal length", strings.Join(mesh.Names[:len(p.directions)], " and "))
	}
	for d, direction := range p.directions {
		from, to := direction.ends()
		isInside := func(v float64) bool { return v >= from-direction.slack() && v <= to+direction.slack() }
		if i := slices.IndexFunc(at[d], func(v float64) bool { return !isInside(v) }); i >= 0 {
			return fmt.Errorf("%s = %g lies outside the domain, which runs from %g to %g", mesh.Names[d], at[d][i], from, to)
		}
	}
	if isInside := t >= 0 && t <= end*(1+1e-9); !isInside {
		return fmt.Errorf("t = %g lies outside the problem's time, which runs from 0 to %g", t, end)
	}
	if slices.ContainsFunc(p.Products, func(p Product) bool { return p.X.Point || p.Y.Point || p.Z.Point }) {
		return fmt.Errorf("%s has a point mass, which has no value at a point: use a narrow pulse", p.name)
	}
	return nil
}

// values is a PointFunc for points that have passed check.
func (p *pointData) values(ctx context.Context, at [][]float64, t float64) ([]float64, error) {
	if len(at[0]) == 0 {
		return []float64{}, nil
	}
	if !slices.EqualFunc(at, p.asked, slices.Equal) {
		p.asked = nil
		if err := p.prepare(ctx, at); err != nil {
			return nil, err
		}
		p.asked = at
	}
	values := make([]float64, len(p.sampled[0]))
	if err := p.sampleRest(values, t); err != nil {
		return nil, err
	}
	// size is that of the largest term, which sets the round-off in their sum.
	size, weight := kernel.MaxAbs(values), []float64{0}
	for i, product := range p.Products {
		if err := sample(ctx, product.Time, role{name: p.name, variable: "t"}, weight, []float64{t}); err != nil {
			return nil, err
		}
		kernel.Axpby(values, 1, values, weight[0], p.shapes[i])
		size = max(size, math.Abs(weight[0])*kernel.MaxAbs(p.shapes[i]))
	}
	values, inner := values[:len(at[0])], values[len(at[0]):]
	for k, i := range p.onBoundary {
		values[i] = limitOf(inner[k*limitSamples:][:limitSamples], size)
	}
	if i := kernel.FirstNonFinite(values); i >= 0 {
		var point [3][]float64
		for d := range at {
			point[d] = at[d][i : i+1]
		}
		place := mesh.Nodes{X: point[0], Y: point[1], Z: point[2]}.Place(0)
		if slices.Contains(p.onBoundary, i) {
			return nil, fmt.Errorf("%s has no finite limit at %s, t = %g: ask for it at interior points only, or choose a solution that is flatter at the boundary", p.name, place, t)
		}
		return nil, fmt.Errorf("%s is %g at %s, t = %g, but must be finite", p.name, values[i], place, t)
	}
	return values, nil
}

// prepare sets sampled, onBoundary and shapes for new points.
func (p *pointData) prepare(ctx context.Context, at [][]float64) error {
	p.sampled, p.onBoundary, p.shapes = make([][]float64, len(at)), nil, nil
	for i := 0; p.asLimit && i < len(at[0]); i++ {
		for d, direction := range p.directions {
			if direction.inward(at[d][i], firstDistance) != at[d][i] {
				p.onBoundary = append(p.onBoundary, i)
				break
			}
		}
	}
	for d, direction := range p.directions {
		from, to := direction.ends()
		for _, v := range at[d] {
			p.sampled[d] = append(p.sampled[d], min(max(v, from), to))
		}
		for _, i := range p.onBoundary {
			// The point's own slot in the list is unused, and a value from well inside shows the size of the data.
			p.sampled[d][i] = from + (0.3+0.1*float64(i%4))*direction.Length
			for k := range limitSamples {
				p.sampled[d] = append(p.sampled[d], direction.inward(at[d][i], math.Ldexp(firstDistance, -k)))
			}
		}
	}
	factor := make([]float64, len(p.sampled[0]))
	for _, product := range p.Products {
		shape := slices.Repeat([]float64{1}, len(factor))
		for d := range p.sampled {
			if err := sample(ctx, product.factor(d).Func, role{name: p.name, variable: mesh.Names[d]}, factor, p.sampled[d]); err != nil {
				return err
			}
			for i, v := range factor {
				shape[i] *= v
			}
		}
		p.shapes = append(p.shapes, shape)
	}
	return nil
}

// inward moves a coordinate that lies on an end inside by a share of the length. It leaves any other as it is.
func (d Direction) inward(v, share float64) float64 {
	switch from, to := d.ends(); {
	case v <= from+d.slack():
		return from + share*d.Length
	case v >= to-d.slack():
		return to - share*d.Length
	}
	return v
}

// sampleRest evaluates Rest in one call for each run of points that differ only in x.
func (p *pointData) sampleRest(dst []float64, t float64) error {
	for from, to := 0, 0; p.Rest != nil && from < len(dst); from = to {
		differs := func(list []float64) bool { return list[to] != list[from] }
		for to < len(dst) && !slices.ContainsFunc(p.sampled[1:], differs) {
			to++
		}
		run := [3][]float64{p.sampled[0][from:to:to]}
		for d := 1; d < len(p.sampled); d++ {
			run[d] = p.sampled[d][from : from+1 : from+1]
		}
		if err := p.Rest(dst[from:to:to], Nodes{run[0], run[1], run[2]}, t); err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
	}
	return nil
}

// limitOf extrapolates values to an end of the domain. Each value was taken half as far from the end as the one before.
// It returns NaN if it finds no limit. Near an end, a fractional derivative is a sum of powers of the distance, some of
// which vanish very slowly. Wynn's epsilon algorithm removes them without knowing the powers. size is the magnitude of
// the data.
func limitOf(values []float64, size float64) float64 {
	const noise, tolerance, spare = 1e-6, 1e-6, 5
	changes := func(v []float64) (before, last float64) {
		n := len(v)
		return math.Abs(v[n-2] - v[n-3]), math.Abs(v[n-1] - v[n-2])
	}
	// The algorithm would also remove a power that grows.
	if before, last := changes(values); last > noise*size && last > 0.999*before {
		return math.NaN()
	}
	limit, leastError := math.NaN(), tolerance*size
	previous, column := make([]float64, len(values)+1), slices.Clone(values)
	for k := 0; len(column) >= 3; k++ {
		// Round-off grows towards the end, so an estimate may leave out the last few values. It must
		// not leave out more, or it could miss a thin layer.
		for n := max(3, len(column)-spare); k%2 == 0 && n <= len(column); n++ {
			if before, last := changes(column[:n]); before+last <= leastError {
				limit, leastError = column[n-1], before+last
			}
		}
		next := previous[:len(column)-1]
		for i := range next {
			next[i] = previous[i+1] + 1/(column[i+1]-column[i])
		}
		previous, column = column, next
	}
	return limit
}
