package problem

import (
	"math"
	"sync"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver"
)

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

// checkAgreement compares the initial condition with the exact solution at some points.
func checkAgreement(initial, exact *boundField) error {
	nodes := exact.probeNodes([3]int{32, 32, 12})
	values := initial.sample(nodes, 0)
	if kernel.FirstNonFinite(values) >= 0 {
		return nil // Only the jobs with a node there should fail.
	}
	return exact.checkStart(values, nodes)
}

// checkStart refuses initial values that are not the exact solution f at t = 0.
func (f *boundField) checkStart(initial []float64, nodes formula.Nodes) error {
	wanted := f.sample(nodes, 0)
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
