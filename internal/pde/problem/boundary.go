package problem

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver"
)

// timesToCheck returns the times at which boundary values are checked before a solve. They include the
// midpoints between the field's switches, where a short pulse may lie.
func (f *boundField) timesToCheck() []float64 {
	const most = 256
	times := make([]float64, 0, 16)
	for _, share := range checkTimes {
		times = append(times, share*f.tEnd)
	}
	// If there are too many switches to find, the other times have to suffice.
	switches, _ := f.switchTimes(f.inTime)
	for i := 1; i < min(len(switches), most); i++ {
		times = append(times, (switches[i-1]+switches[i])/2)
	}
	return append(times, probes(12, 0, f.tEnd)...)
}

// derivativeFrom names a fractional derivative that starts at the left (0) or right (1) end of x, and
// so requires u = 0 there. It returns "" if there is none.
func (b *binding) derivativeFrom(end int) string {
	switch x := b.directions[0]; {
	case x.Beta < 2 && b.has(0, leftTerm+termKind(end)):
		return "the " + kindKeys[leftTerm+termKind(end)] + " derivative"
	case x.Beta < 2 && b.has(0, rieszTerm):
		return "the Riesz derivative"
	case x.KAlpha != 0:
		return "the Riesz derivative of order alpha"
	}
	return ""
}

// bindBoundary returns u at the two ends, or nil if it is 0. It refuses an exact
// solution that breaks the boundary conditions.
func (b *binding) bindBoundary(exact *boundField) (solver.Field, error) {
	if b.geometry != nil && exact != nil {
		return nil, exact.checkEdge()
	}
	given := b.boundary.bind(b)
	if exact != nil {
		needsValues, err := exact.checkEnds()
		if err != nil {
			return nil, err
		}
		if needsValues {
			given = cmp.Or(given, exact)
		}
	}
	if given == nil {
		return nil, nil
	}
	boundary := given.asBoundary(exact)
	ends, values := []float64{b.at(0, 0), b.at(0, 1)}, make([]float64, 2)
	for _, t := range given.timesToCheck() {
		if err, ok := errors.AsType[*DefinitionError](boundary(values, ends, t)); ok {
			return nil, err
		}
	}
	if given.varies()&solver.AlongT == 0 && values[0] == 0 && values[1] == 0 {
		return nil, nil
	}
	return boundary, nil
}

// asBoundary returns the field as boundary values. The result fails where a value must be 0 and is
// not, or where it differs from exact, which may be nil.
func (f *boundField) asBoundary(exact *boundField) solver.Field {
	starting := [2]string{f.derivativeFrom(0), f.derivativeFrom(1)}
	near := [2]formula.Nodes{{f.nearEnd(0, 0)}, {f.nearEnd(0, 1)}}
	return func(dst, x []float64, t float64) error {
		for i := range x {
			end := 0
			if x[i] > f.at(0, 0.5) {
				end = 1
			}
			u := f.sample(near[end], t)
			if starting[end] != "" {
				if dst[i] = 0; !f.vanishes(u) {
					return f.refuseValue(atEnd(u), end, t)
				}
				continue
			}
			if dst[i] = atEnd(u); math.IsNaN(dst[i]) && t == 0 { // A heat kernel is 0/0 at t = 0.
				dst[i] = atEnd(f.sample(near[end], 1e-100*f.tEnd))
			}
			if err := f.checkFinite(dst[i:i+1], near[end], t); err != nil {
				return err
			}
			if exact == nil || exact == f {
				continue
			}
			if wanted := atEnd(exact.sample(near[end], t)); kernel.Finite(wanted) && !exact.isNegligible(dst[i]-wanted) {
				return refuse("boundary", "it is %.12g at x = %g, t = %.6g, but exact is %.12g there; "+
					"correct one of them, or leave boundary out to have it follow from exact", dst[i], x[i], t, wanted)
			}
		}
		return nil
	}
}

func (f *boundField) refuseValue(v float64, end int, t float64) error {
	remedy := "check origin and length, or multiply by a factor that is 0 there"
	if f.key == "boundary" {
		remedy = "in place of boundary, give the end's value or flux under [problem." + EndTables[end] + "], which works for any beta and sides with k_alpha = 0"
	}
	return refuse(f.key, "it is %.6g at x = %g, t = %.6g, but %s starts at that end, and is infinite there unless u is 0; %s",
		v, f.at(0, float64(end)), t, f.derivativeFrom(end), remedy)
}

// nearEnd returns three coordinates along direction d: the end itself, the nearest point that is still
// inside after rounding, and a point a little further in.
func (b *binding) nearEnd(d, end int) []float64 {
	coarseness := max(1, math.Abs(b.directions[d].Origin)/b.directions[d].Length)
	inward := func(share float64) float64 { return b.at(d, math.Abs(float64(end)-share*coarseness)) }
	return []float64{inward(0), inward(1e-15), inward(1e-12)}
}

// atEnd returns the value at an end, given those at the points of nearEnd.
func atEnd(u []float64) float64 {
	if math.IsNaN(u[0]) { // For example, x·log(x) is NaN at 0.
		return u[1]
	}
	return u[0]
}

// vanishes reports whether the field is 0 at an end, given its values at the points of nearEnd.
func (f *boundField) vanishes(u []float64) bool {
	// A value that is still falling fast counts as 0: in float64, sqrt(sin(pi*x)) is 1e-8 at x = 1.
	falling := math.Abs(atEnd(u)) < 0.9*math.Abs(u[2])
	// A value that is not finite further in is not a boundary error. It fails only the jobs with a
	// node there.
	return !kernel.Finite(u[2]) || falling || f.isNegligible(atEnd(u))
}

// checkEnds refuses an exact solution that is not 0 on an end or face where u must be 0. hasValues
// reports whether the solution is non-zero at an end where that is allowed.
func (f *boundField) checkEnds() (hasValues bool, err error) {
	// faces holds the nodes of each face on which u must be 0: lower x, upper x, lower y, and so on.
	var faces [6]formula.Nodes
	for i := range 2 * f.dimensions {
		d, end := i/2, i%2
		nodes := f.probeNodes([3]int{0, 32, 12})
		if nodes[d] = f.nearEnd(d, end); f.dimensions > 1 || f.derivativeFrom(end) != "" {
			faces[i] = nodes
		} else if !hasValues {
			hasValues = slices.ContainsFunc(f.timesToCheck(), func(t float64) bool { return !f.vanishes(f.sample(nodes, t)) })
		}
	}
	for _, share := range checkTimes {
		for i, nodes := range faces {
			if nodes.Len() == 0 {
				continue
			}
			if err := f.checkFace(nodes, i/2, i%2, share*f.tEnd); err != nil {
				return false, err
			}
		}
	}
	return hasValues, nil
}

// checkFace refuses an exact solution that is not 0 on the face at one end of direction d. nodes[d]
// must come from nearEnd.
func (f *boundField) checkFace(nodes formula.Nodes, d, end int, t float64) error {
	stride, values := nodes.Stride(d), f.sample(nodes, t)
	for i := range values {
		if i/stride%3 != 0 {
			continue // This node is not on the face, but further in.
		}
		u := []float64{values[i], values[i+stride], values[i+2*stride]}
		switch x := f.directions[d]; {
		case f.vanishes(u):
		case f.dimensions > 1:
			return refuse("exact", "it is %.6g at %s, t = %.6g, but sweep has no boundary values other than 0 on a rectangle or a box; "+
				"multiply by a factor that is 0 there, or, if this side should not be at %[6]s = %[7]g, correct %[4]s and %[5]s", atEnd(u), formatPoint(nodes.Point(i), 6), t,
				keyAlong(d, "origin"), keyAlong(d, "length"), formula.Space[d], f.at(d, float64(end)))
		case f.extended || x.Origin != 0:
			return f.refuseValue(atEnd(u), end, t)
		default:
			return refuse("exact", "it is %.6g at x = %g, t = %.6g, but the equation has u = 0 at both ends; "+
				"check length, which is %g, or multiply by a factor such as x*(length - x)", atEnd(u), f.at(d, float64(end)), t, x.Length)
		}
	}
	return nil
}

// negligible is how far, relative to its size, the exact solution may differ from the boundary and
// initial values. Round-off in a formula can come close to it.
const negligible = 1e-10

// checkTimes are the fractions of t_end at which the exact solution is checked.
var checkTimes = []float64{0, 0.2137, 0.618, 1}

// isNegligible reports whether v is negligible compared with the field's greatest magnitude. It
// samples more finely before answering no, because a few points can miss a narrow pulse.
func (f *boundField) isNegligible(v float64) bool {
	v = math.Abs(v)
	if v == 0 {
		return true
	}
	for i, sizes := range [][3]int{{8, 8, 6}, {4096, 256, 40}} {
		if f.sizes[i] == 0 {
			nodes := f.probeNodes(sizes)
			for _, share := range checkTimes {
				f.sizes[i] = max(f.sizes[i], largest(f.sample(nodes, share*f.tEnd)))
			}
		}
		if v <= negligible*f.sizes[i] {
			return true
		}
	}
	return false
}

// checkedAgainst wraps the initial condition so that it fails wherever it differs from exact at t = 0.
func checkedAgainst(initial solver.Function, exact *boundField) solver.Function {
	exact = exact.bind(exact.binding) // The mutex guards this copy.
	var mutex sync.Mutex
	return func(dst []float64, at solver.Nodes, _ float64) error {
		if err := initial(dst, at, 0); err != nil {
			return err
		}
		mutex.Lock()
		defer mutex.Unlock()
		return exact.checkStart(dst, nodesOf(at))
	}
}

// checkStart refuses initial values that are not the exact solution f at t = 0.
func (f *boundField) checkStart(initial []float64, nodes formula.Nodes) error {
	wanted := f.sample(nodes, 0)
	f.clearOutside(initial, nodes)
	worst, gap := 0, 0.0
	for i := range wanted {
		// Where exact is NaN, as t·log(t) is, initial supplies the limit.
		if d := math.Abs(initial[i] - wanted[i]); d > gap {
			worst, gap = i, d
		}
	}
	if gap <= negligible*largest(wanted) || f.isNegligible(gap) {
		return nil
	}
	return refuse("initial", "it is %.12g at %s, but exact is %.12g there at t = 0; "+
		"correct one of them, or leave initial out to have it follow from exact", initial[worst], formatPoint(nodes.Point(worst), 6), wanted[worst])
}
