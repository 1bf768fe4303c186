package projection

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
	"github.com/fracsweep/sweep/solver/internal/time/stepper"
)

// drawProblem draws a Problem without data. One in four has β = 2.
func drawProblem(t *testing.T, random *rand.Rand) *Problem {
	logEvenly := func(from, to float64) float64 { return from * math.Pow(to/from, random.Float64()) }
	line := operator.Line{
		Scheme: equation.Schemes[random.IntN(len(equation.Schemes))],
		Beta:   min(2, 1.01+1.32*random.Float64()), KBeta: logEvenly(0.01, 10), Axis: mesh.Axis{Length: logEvenly(0.5, 5)},
	}
	if random.IntN(2) == 0 {
		line.Alpha, line.KAlpha = 0.01+0.98*random.Float64(), logEvenly(0.01, 10)
	}
	line.Axis.Cells = int(logEvenly(2, 150))
	return newProblem(t, line, stepper.Clock{Steps: int(logEvenly(1, 1000)), End: logEvenly(1e-3, 100)})
}

func newProblem(t *testing.T, line operator.Line, c stepper.Clock) *Problem {
	_, line.TimeUnit = c.Shift()
	d, err := line.Symmetric(nil)
	if err != nil {
		t.Fatal(err)
	}
	return &Problem{D: []operator.Symmetric{d}, DecayRate: line.DecayRate(), Clock: c}
}

func TestSpectrumHoldsEveryEigenvalue(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for draw := range 100 {
		p := drawProblem(t, random)
		tails := p.D[0]
		d := mat.NewSymDense(len(tails), nil)
		for i := range tails {
			d.SetSym(i, i, 2*tails[0])
			for j := range i {
				d.SetSym(i, j, tails[i-j]-tails[i-j-1])
			}
		}
		sp, err := newSpectrum(t.Context(), p, tails)
		var eigen mat.EigenSym
		if err != nil || !eigen.Factorize(d, false) {
			t.Fatal("no spectrum", err)
		}
		values, last := eigen.Values(nil), sp.probes[len(sp.probes)-1]
		if !(sp.probes[0] <= values[0] && values[len(values)-1] <= last) {
			t.Fatalf("draw %d: the probes span %g to %g, and the eigenvalues %g to %g",
				draw, sp.probes[0], last, values[0], values[len(values)-1])
		}
	}
}

// cosine has the time factor cos 5t, which is all that a response asks for.
type cosine struct{ stepper.Forcing }

func (cosine) TimeFactor(_ context.Context, _ int, dst, times []float64) error {
	for i, t := range times {
		dst[i] = math.Cos(5 * t)
	}
	return nil
}

func TestResponseMatchesScalarSteps(t *testing.T) {
	eigenvalues := []float64{0, 1e-6, 1e-3, 0.5, 1, 2, 1e3, 1e6}
	for _, steps := range []int{1, 2, 63, 64, 65, 1001, heldWeights, heldWeights + 1, 2*heldWeights + 77} {
		r := newResponse(&Problem{Clock: stepper.Clock{Steps: steps, End: 2}, Forcing: cosine{}})
		for _, term := range []int{0, InitialValue} {
			got := make([]float64, len(eigenvalues))
			r.setTerm(term)
			if err := r.at(t.Context(), got, eigenvalues); err != nil {
				t.Fatal(err)
			}
			for i, d := range eigenvalues {
				want, tau := 0.0, 2/float64(steps)
				if term == InitialValue {
					want, tau = 1, 0
				}
				for n := range steps {
					weight := tau / 2 * (math.Cos(5*tau*float64(n)) + math.Cos(5*tau*float64(n+1)))
					want = ((r.sigma-d)*want + r.sigma*weight) / (r.sigma + d)
				}
				if !(math.Abs(got[i]-want) <= 1e-15*float64(steps)) {
					t.Errorf("%d steps, term %d, d = %g: got %g, want %g", steps, term, d, got[i], want)
				}
			}
		}
	}
}

// Long steps leave stiff modes ringing. Were these not verified, each would cost
// the diagonalisation of a side of 4,095 nodes.
func TestRingingDataAreVerifiedOnALargeSquare(t *testing.T) {
	for _, c := range []struct{ steps, term int }{{4, 0}, {64, InitialValue}} {
		line := operator.Line{Axis: mesh.Axis{Length: 1, Cells: 4096}, Scheme: "wsgd", Beta: 2, KBeta: 2}
		problem := newProblem(t, line, stepper.Clock{Steps: c.steps, End: 1})
		d := problem.D[0]
		problem.D, problem.DecayRate, problem.Forcing = append(problem.D, d), 2*problem.DecayRate, cosine{}
		p := projector{axes: make([]axis, 2), allShifts: true, response: newResponse(problem)}
		constant := Part{c.term, func(_ context.Context, _ int, dst []float64) error {
			copy(dst, slices.Repeat([]float64{1}, len(dst)))
			return nil
		}}
		ctx := t.Context()
		if err := errors.Join(p.axes[0].prepare(ctx, problem, d), p.axes[1].prepare(ctx, problem, d),
			p.load(ctx, constant), p.converge(ctx)); err != nil {
			t.Errorf("%+v: %v", c, err)
		}
	}
}
