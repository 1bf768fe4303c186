package problem

import (
	"math"
	"sync"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/solver"
)

// negligible is the share of the exact solution's size up to which it may miss
// the boundary and initial values. Rounding in a formula can come near it.
const negligible = 1e-10

// checkTimes are the shares of t_end at which the exact solution is checked.
var checkTimes = []float64{0, 0.2137, 0.618, 1}

// size estimates the field's greatest magnitude on a net of the given sizes.
func (f *boundField) size(sizes [3]int) float64 {
	nodes, most := f.net(sizes), 0.0
	for _, share := range checkTimes {
		most = max(most, largest(f.sample(nodes, share*f.tEnd)))
	}
	return most
}

// isNegligible reports whether v is negligible beside the field. It samples
// more finely before it says no, since a few points can miss a narrow pulse.
func (f *boundField) isNegligible(v float64) bool {
	v = math.Abs(v)
	if v == 0 {
		return true
	}
	for i, sizes := range [][3]int{{8, 8, 6}, {4096, 256, 40}} {
		if f.sizes[i] == 0 {
			f.sizes[i] = f.size(sizes)
		}
		if v <= negligible*f.sizes[i] {
			return true
		}
	}
	return false
}

// agreeing returns the initial condition, which fails wherever it is not the
// exact solution at t = 0.
func agreeing(initial solver.Function, exact *boundField) solver.Function {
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
	nodes := exact.net([3]int{32, 32, 12})
	values := initial.sample(nodes, 0)
	if firstNonFinite(values) >= 0 {
		return nil // That fails only the jobs that meet it.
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
		"correct one of them, or leave initial out to have it follow from exact", initial[worst], place(nodes.Point(worst), 6), wanted[worst])
}
