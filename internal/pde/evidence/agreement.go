package evidence

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// Agreement says whether the source is the one that the exact solution needs.
type Agreement uint8

// The result is also Agrees if the source is built in or derived, or if there is no exact solution.
// It is Unknown if no source can be derived for the comparison.
const (
	Unknown Agreement = iota
	Agrees
	Disagrees
)

// Gap is the point at which a typed source differs most from the derived one.
type Gap struct {
	// Place has a coordinate for each direction.
	Place             []float64
	T, Typed, Derived float64
	// Effect estimates the change in u at t_end that the difference between the sources causes.
	Effect float64
}

// hasTypedSource reports whether the study has an exact solution and a source, perhaps 0, that is not
// derived from it.
func hasTypedSource(s study.Study) bool {
	return s.HasExactFormula() && s.Formulas.Source != problem.Auto
}

// derivation is a copy of the study with source = "auto", which gives the source to compare with the typed one. If
// share is not 0, t is replaced by share·t_end in the exact solution. The derived source is then valid only at that
// time, and lacks the term ∂u/∂t.
type derivation struct {
	model *study.Model
	share float64
}

var timeName = regexp.MustCompile(`(^|[^\pL\pN_])t($|[^\pL\pN_])`)

// derivationsOf compiles one derivation for all times, and several for fixed times. The fixed times are for an exact
// solution that is not a sum of products g(t)·X(x). Once t is fixed, any solution has that form.
func derivationsOf(s study.Study) (all []derivation) {
	if !hasTypedSource(s) {
		return nil
	}
	typed := *s.Formulas
	for _, share := range []float64{0, 0.0713, 0.2137, 0.3819, 0.5279, 0.6743, 0.8291, 0.9587} {
		if share != 0 && s.Stores() { // The left side then depends on the whole past.
			break
		}
		formulas := study.Formulas{Length: typed.Length, Exact: typed.Exact, Source: problem.Auto}
		for share != 0 && timeName.MatchString(formulas.Exact) { // Matches may overlap, as in t*t.
			formulas.Exact = timeName.ReplaceAllString(formulas.Exact, fmt.Sprintf("${1}(%v*t_end)${2}", share))
		}
		s.Formulas = &formulas
		if model, err := s.Compile(); err == nil {
			all = append(all, derivation{model, share})
		}
	}
	return all
}

// compare checks the typed source against the derived one. It does so at times spread over the whole interval, and at
// the times where the source may jump or have a pulse.
func (e *Examiner) compare(job study.Job, s *surveyed) (Agreement, Gap) {
	p := &s.problem
	c := comparison{problem: p, typed: s.source, widths: map[float64]float64{}}
	agreement := Unknown
	for _, d := range e.derivations {
		times := []float64{d.share * p.TEnd}
		if d.share == 0 {
			times = slices.Concat(span{0, p.TEnd}.probes(32), s.inSource.places)
		}
		// An error means that this solution has no source that can be derived.
		if err := c.add(d, job, times); err != nil {
			continue
		}
		if agreement = Agrees; d.share == 0 {
			break
		}
	}
	if c.worst > 1 {
		c.gap.Effect = c.effect()
		return Disagrees, c.gap
	}
	return agreement, Gap{}
}

// comparison tracks the point at which the typed and the derived source differ most. worst is that difference, as a
// multiple of what round-off can explain.
type comparison struct {
	problem *solver.Problem
	typed   *sampled
	worst   float64
	gap     Gap
	// widths holds the greatest difference between the sources at each time that was compared.
	widths map[float64]float64
}

// effect integrates the difference between the sources over time, allowing for its decay until t_end.
func (c *comparison) effect() (sum float64) {
	tEnd, decay := c.problem.TEnd, slowestDecay(c.problem)
	times := slices.Concat([]float64{0}, slices.Sorted(maps.Keys(c.widths)), []float64{tEnd})
	for i, to := range times[1:] {
		from, duration := times[i], to-times[i]
		if decay > 0 {
			duration = min(duration, 1/decay)
		}
		sum += max(c.widths[from], c.widths[to]) * duration * math.Exp(-decay*(tEnd-to))
	}
	if order := c.problem.TimeOrder; order != 0 { // A unit source then adds t^γ/Γ(1 + γ), and not t.
		sum *= math.Pow(tEnd, order-1) / math.Gamma(1+order)
	}
	return sum
}

// slowestDecay is a lower estimate of the rate at which dispersion damps any change in the solution.
// It is 0 if a weight may weaken the dispersion, or if storage may slow the decay.
func slowestDecay(p *solver.Problem) float64 {
	if p.Riesz != nil || p.Left != nil || p.Right != nil || p.Immobile != nil || p.TimeOrder != 0 {
		return 0
	}
	// The operator's least eigenvalue is (π/L)^β at β = 2, where L is the length. It falls to 0.74·(π/L)^β at β = 1.
	return (0.4 + 0.3*p.Beta) * p.KBeta * math.Pow(math.Pi/p.Length, p.Beta)
}

func (c *comparison) add(d derivation, job study.Job, times []float64) error {
	auto, err := d.model.Problem(job)
	if err != nil {
		return err
	}
	n := c.typed.points
	// Terms of the typed formula may cancel. Evaluating it at slightly shifted points measures that
	// round-off.
	shifted := n
	shifted.axes[0] = slices.Clone(n.axes[0])
	floats.AddConst(1e-14*(c.problem.Length+math.Abs(c.problem.Origin)), shifted.axes[0])
	values := func(n pointSet, data solver.Data) (all [][]float64) {
		if err == nil {
			all, err = n.values(data, times...)
		}
		return all
	}
	typed, nearby := values(n, c.typed.Data), values(shifted, c.typed.Data)
	derived, exact := values(n, sourceOf(&auto)), values(n, exactOf(c.problem))
	if err != nil {
		return err
	}
	slack := 0.0
	if d.share != 0 {
		if slack, err = c.addRate(derived[0], times[0]); err != nil {
			return err
		}
	}
	// The source is a difference of terms of about this size, and may itself be 0.
	rate := 1/c.problem.TEnd + c.problem.KBeta*math.Pow(math.Pi/c.problem.Length, c.problem.Beta)
	sizes := make([]float64, len(times))
	for i := range times {
		sizes[i] = largest(derived[i]) + rate*largest(exact[i])
	}
	slack += 1e-14 * slices.Max(sizes)
	for i, t := range times {
		allowed := negligible*sizes[i] + 100*distance(typed[i], nearby[i]) + slack
		k := peak(floats.SubTo(nearby[i], typed[i], derived[i]))
		c.widths[t] = math.Abs(nearby[i][k])
		if ratio := math.Abs(typed[i][k]-derived[i][k]) / allowed; ratio > c.worst {
			c.worst, c.gap = ratio, Gap{Place: n.coordinates(k), T: t, Typed: typed[i][k], Derived: derived[i][k]}
		}
	}
	return nil
}

// addRate adds the exact solution's ∂u/∂t, computed by central differences of order 4. It returns a bound on the error
// of those differences.
func (c *comparison) addRate(dst []float64, t float64) (slack float64, err error) {
	dt := 1e-4 * c.problem.TEnd
	u, err := c.typed.points.values(exactOf(c.problem), t-dt, t+dt, t-2*dt, t+2*dt, t-4*dt, t+4*dt)
	if err != nil {
		return 0, err
	}
	for k := range dst {
		near, middle, far := u[1][k]-u[0][k], u[3][k]-u[2][k], u[5][k]-u[4][k]
		fine, coarse := (8*near-middle)/(12*dt), (8*middle-far)/(24*dt)
		dst[k] += fine
		slack = max(slack, 4*math.Abs(fine-coarse))
	}
	return slack, nil
}

func (n pointSet) coordinates(k int) []float64 {
	point := n.axes.Point(k)
	return slices.Concat(point[:]...)
}
