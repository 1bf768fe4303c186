package evidence

import (
	"fmt"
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

// A source Agrees also if it is built in or derived, or if there is no exact
// solution. It is Unknown if no source can be derived to compare it with.
const (
	Unknown Agreement = iota
	Agrees
	Disagrees
)

// Gap is where a typed source is farthest from the derived one.
type Gap struct {
	// Place has a coordinate for each direction.
	Place             []float64
	T, Typed, Derived float64
}

func hasTypedSource(s study.Study) bool {
	return s.Formulas != nil && s.Formulas.Exact != "" && s.Formulas.Source != problem.Auto
}

// derivation is the study with source = "auto". If share is not 0, the exact
// solution is held at that share of t_end, and its source lacks ∂u/∂t.
type derivation struct {
	model *study.Model
	share float64
}

var timeName = regexp.MustCompile(`(^|[^\pL\pN_])t($|[^\pL\pN_])`)

// derivationsOf derives the whole source if it can. An exact solution that is no
// sum of products g(t)·X(x) is one at any fixed time.
func derivationsOf(s study.Study) (all []derivation) {
	if !hasTypedSource(s) {
		return nil
	}
	typed := *s.Formulas
	for _, share := range []float64{0, 0.0713, 0.2137, 0.3819, 0.5279, 0.6743, 0.8291, 0.9587} {
		formulas := study.Formulas{Length: typed.Length, Exact: typed.Exact, Source: problem.Auto}
		for share != 0 && timeName.MatchString(formulas.Exact) { // Matches may overlap, as in t*t.
			formulas.Exact = timeName.ReplaceAllString(formulas.Exact, fmt.Sprintf("${1}(%v*t_end)${2}", share))
		}
		s.Formulas = &formulas
		if model, err := s.Compile(study.HasColumn); err == nil {
			all = append(all, derivation{model, share})
		}
	}
	return all
}

// compare holds the typed source against the derived one, over the whole time
// and at the times of its features.
func (e *Examiner) compare(job study.Job, p *solver.Problem, typed *sampled, featureTimes []float64) (Agreement, Gap) {
	c := comparison{problem: p, typed: typed}
	agreement := Unknown
	for _, d := range e.derivations {
		times := []float64{d.share * p.TEnd}
		if d.share == 0 {
			times = slices.Concat(span{0, p.TEnd}.probes(32), featureTimes)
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
		return Disagrees, c.gap
	}
	return agreement, Gap{}
}

// comparison keeps the worst gap, as a multiple of what rounding may explain.
type comparison struct {
	problem *solver.Problem
	typed   *sampled
	worst   float64
	gap     Gap
}

func (c *comparison) add(d derivation, job study.Job, times []float64) error {
	auto, err := d.model.Problem(job)
	if err != nil {
		return err
	}
	n := c.typed.net
	// The typed formula may cancel, and a tiny shift shows how much it loses.
	shifted := n
	shifted.axes[0] = slices.Clone(n.axes[0])
	floats.AddConst(1e-14*(c.problem.Length+math.Abs(c.problem.Origin)), shifted.axes[0])
	values := func(n net, data solver.Data) (all [][]float64) {
		var s *sampled
		if err == nil {
			s, err = n.sample(data)
		}
		if err == nil {
			all, err = s.at(times...)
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
		if ratio := math.Abs(typed[i][k]-derived[i][k]) / allowed; ratio > c.worst {
			c.worst, c.gap = ratio, Gap{n.place(k), t, typed[i][k], derived[i][k]}
		}
	}
	return nil
}

// addRate adds ∂u/∂t by central differences of order 4, and returns a bound on their error.
func (c *comparison) addRate(dst []float64, t float64) (slack float64, err error) {
	exact, err := c.typed.net.sample(exactOf(c.problem))
	if err != nil {
		return 0, err
	}
	dt := 1e-4 * c.problem.TEnd
	u, err := exact.at(t-dt, t+dt, t-2*dt, t+2*dt, t-4*dt, t+4*dt)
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

// place returns the coordinates of the net's k-th point.
func (n net) place(k int) (coordinates []float64) {
	for _, axis := range n.axes {
		if axis != nil {
			coordinates, k = append(coordinates, axis[k%len(axis)]), k/len(axis)
		}
	}
	return coordinates
}
