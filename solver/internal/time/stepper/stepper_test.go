package stepper

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/space/mesh"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

// nodes is an order at which the folded and the padded layout have the same size.
const nodes = 31

// waves is a forcing with two terms and a field.
type waves struct{}

func (waves) Terms() int     { return 2 }
func (waves) HasField() bool { return true }

func (waves) Breaks(int) []float64 { return nil }

func (waves) SpaceFactor(_ context.Context, term int, dst []float64) error {
	copy(dst, wave(float64(term+1)))
	return nil
}

func (waves) TimeFactor(_ context.Context, term int, dst, times []float64) error {
	for i, t := range times {
		dst[i] = 50 * math.Cos(float64(5+term)*t)
	}
	return nil
}

func (waves) Field(dst []float64, t float64) error {
	copy(dst, wave(t))
	return nil
}

func wave(k float64) []float64 {
	v := make([]float64, nodes)
	for i := range v {
		v[i] = math.Sin(k*float64(i) + 1)
	}
	return v
}

// drift is an operator that is neither symmetric nor constant.
type drift struct{ tau, unit float64 }

func newDrift(c Clock) drift {
	_, unit := c.Shift()
	return drift{c.Tau(), unit}
}

func (drift) Traits() operator.Traits {
	return operator.Traits{Size: kernel.Padded(nodes), Norm: math.Inf(1), Unsteady: true}
}
func (drift) Load(dst, nodal []float64) { copy(dst, nodal) }
func (drift) Store(nodal, v []float64)  { copy(nodal, v) }

// matrix returns I − sign·τL(t)/2.
func (d drift) matrix(sign, t float64) *mat.Dense {
	m := mat.NewDense(nodes, nodes, nil)
	for i := range nodes {
		rate := sign * d.tau / 2 * (1 + t*t*float64(i))
		m.Set(i, i, 1+rate)
		if i > 0 {
			m.Set(i, i-1, -rate)
		}
	}
	return m
}

func (d drift) Apply(_ context.Context, dst, v []float64, t float64) error {
	product, given := mat.NewVecDense(nodes, dst[:nodes]), mat.NewVecDense(nodes, v[:nodes])
	product.MulVec(d.matrix(1, t), given)
	product.SubVec(product, given)
	product.ScaleVec(-2*d.unit/d.tau, product)
	return nil
}

func (d drift) Solve(_ context.Context, u []float64, keep float64, v []float64, sigma, t float64) error {
	var x mat.VecDense
	if err := x.SolveVec(d.matrix(2*d.unit/d.tau/sigma, t), mat.NewVecDense(nodes, v[:nodes])); err != nil {
		return err
	}
	kernel.Axpby(u[:nodes], keep, u, 1/sigma, x.RawVector().Data)
	return nil
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func line(c Clock, kBeta float64) *operator.Line {
	_, unit := c.Shift()
	return &operator.Line{Axis: mesh.Axis{Length: 1, Cells: nodes + 1}, Scheme: "wsgd", Beta: 1.6, KBeta: kBeta, TimeUnit: unit}
}

// start returns a new Stepper on an operator with the given layout.
func start(t *testing.T, layout string, c Clock) *Stepper {
	t.Helper()
	d, err := line(c, 0.01).Symmetric(nil)
	var op operator.Operator
	switch layout {
	case "folded":
		op = d.Dense(nil)
	case "padded":
		op = d.FFT()
	default:
		op = newDrift(c)
	}
	must(t, err)
	s, err := New(t.Context(), op, c, Equation{Forcing: waves{}}, wave(0.3))
	must(t, err)
	return &s
}

func solution(s *Stepper) []float64 {
	u := make([]float64, nodes)
	s.Solution(u)
	return u
}

func TestHookSeesEveryStepOfTheTrapezoidRule(t *testing.T) {
	c := Clock{Steps: Block + 20, End: 2}
	source := func(t float64) *mat.VecDense {
		f := mat.NewVecDense(nodes, wave(t))
		f.AddScaledVec(f, 50*math.Cos(5*t), mat.NewVecDense(nodes, wave(1)))
		f.AddScaledVec(f, 50*math.Cos(6*t), mat.NewVecDense(nodes, wave(2)))
		return f
	}
	s, d, want, calls := start(t, "drift", c), newDrift(c), mat.NewVecDense(nodes, wave(0.3)), 0
	must(t, s.Run(t.Context(), func() error {
		from, to := float64(calls)*d.tau, float64(calls+1)*d.tau
		var right mat.VecDense
		right.MulVec(d.matrix(-1, from), want)
		right.AddScaledVec(&right, d.tau/2, source(from))
		right.AddScaledVec(&right, d.tau/2, source(to))
		must(t, want.SolveVec(d.matrix(1, to), &right))
		calls++
		if got := mat.NewVecDense(nodes, solution(s)); s.Step() != calls || !mat.EqualApprox(got, want, 1e-12) {
			t.Fatalf("call %d, at step %d: got %g, want %g", calls, s.Step(), got.RawVector().Data, want.RawVector().Data)
		}
		return nil
	}))
	if calls != c.Steps {
		t.Errorf("the hook ran %d times in %d steps", calls, c.Steps)
	}
}

func TestAStoppedMarchGoesOnToTheSameBits(t *testing.T) {
	errStop := errors.New("stop")
	for _, c := range []struct {
		layout      string
		steps       int
		incremental bool
	}{
		{"folded", 600, false}, {"padded", 600, false}, {"folded", 1100, true}, {"padded", 1100, true}, {"drift", 260, true},
	} {
		clock := Clock{Steps: c.steps, End: 1}
		whole := start(t, c.layout, clock)
		if whole.incremental != c.incremental {
			t.Fatalf("%+v takes the other form of step", c)
		}
		must(t, whole.Run(t.Context(), nil))

		for _, stop := range []int{1, 2, 103, Block - 1, Block, Block + 1, c.steps} {
			stopped := start(t, c.layout, clock)
			err := stopped.Run(t.Context(), func() error {
				if stopped.Step() == stop {
					return errStop
				}
				return nil
			})
			if !errors.Is(err, errStop) || stopped.Step() != stop {
				t.Fatalf("%+v: told to stop at step %d, it returned %v at %d", c, stop, err, stopped.Step())
			}
			saved := save(stopped)
			must(t, stopped.Run(t.Context(), nil)) // This must not change what was saved.

			restored := start(t, c.layout, clock)
			must(t, saved.restore(restored))
			must(t, restored.Run(t.Context(), nil))
			for name, s := range map[string]*Stepper{"continued": stopped, "restored": restored} {
				if !slices.Equal(solution(s), solution(whole)) {
					t.Errorf("%+v, %s at step %d: the bits differ", c, name, stop)
				}
			}
		}
	}
}

// snapshot is a copy of a march's state.
type snapshot struct {
	step    int
	vectors [][]float64
}

func save(s *Stepper) snapshot {
	saved := snapshot{step: s.Step()}
	for _, v := range s.Vectors() {
		saved.vectors = append(saved.vectors, slices.Clone(v))
	}
	return saved
}

func (saved snapshot) restore(s *Stepper) error {
	return s.Restore(saved.step, len(saved.vectors), func(v []float64) error {
		copy(v, saved.vectors[0])
		saved.vectors = saved.vectors[1:]
		return nil
	})
}

func TestRestoreRefusesAnotherMarchsState(t *testing.T) {
	clock := Clock{Steps: 10, End: 1}
	finished := start(t, "folded", clock)
	must(t, finished.Run(t.Context(), nil))
	for name, spoil := range map[string]func(*snapshot){
		"no solution":   func(s *snapshot) { s.vectors = nil },
		"guesses":       func(s *snapshot) { s.vectors = append(s.vectors, s.vectors[0]) },
		"before start":  func(s *snapshot) { s.step = -1 },
		"after the end": func(s *snapshot) { s.step++ },
	} {
		s, saved := start(t, "folded", clock), save(finished)
		before := solution(s)
		spoil(&saved)
		if err := saved.restore(s); !errors.Is(err, ErrForeignState) || s.Step() != 0 || !slices.Equal(solution(s), before) {
			t.Errorf("%s: got %v, and is at step %d", name, err, s.Step())
		}
	}
}

func TestAMarchThatGuessesGoesOnToTheSameBits(t *testing.T) {
	rows := operator.Rows{Left: wave(2), Velocity: wave(3)}
	for i, v := range rows.Left {
		rows.Left[i] = v * v
	}
	coefficients := operator.Coefficients{At: func(float64) (*operator.Rows, error) { return &rows, nil }, Typical: []float64{0}}
	for rule, strength := range map[Rule]float64{Trapezoid: 1, Midpoint: 500, Mean: 0} {
		c, e := Clock{Steps: 24, End: 0.2, Rule: rule, Damped: 2}, Equation{Forcing: waves{}}
		if strength > 0 {
			e.Reaction = func(dst, slope, u []float64, _ float64) error {
				for i, v := range u {
					if dst[i] = -strength * v * v * v; slope != nil {
						slope[i] = -3 * strength * v * v
					}
				}
				return nil
			}
		}
		begin := func() *Stepper {
			stencil, err := line(c, 0.1).Stencil()
			must(t, err)
			op, err := stencil.Iterated(coefficients)
			must(t, err)
			s, err := New(t.Context(), op, c, e, wave(0.3))
			must(t, err)
			return &s
		}
		whole, states := begin(), []snapshot(nil)
		must(t, whole.Run(t.Context(), func() error {
			states = append(states, save(whole))
			return nil
		}))
		for _, saved := range states {
			restored := begin()
			must(t, saved.restore(restored))
			must(t, restored.Run(t.Context(), nil))
			if !slices.Equal(solution(restored), solution(whole)) {
				t.Errorf("rule %d, restored at step %d: the bits differ", rule, saved.step)
			}
		}
	}
}
