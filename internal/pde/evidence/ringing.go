package evidence

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/fracsweep/sweep/solver"
)

const (
	// A solution rings if waves that should have decayed exceed the fraction ringingShare of the solution's size. The
	// time step that is suggested brings those waves below the fraction calmShare.
	ringingShare = 0.1
	calmShare    = 0.001
	// maxWaves limits the size of the sine transforms.
	maxWaves = 1 << 14
)

// ringing predicts the oscillation that Crank-Nicolson leaves from rough data. A step multiplies a
// wave with decay rate λ by (1 − τλ/2)/(1 + τλ/2), which is near −1 where τλ is large. Sine waves
// along x approximate the operator's eigenvectors. A stiff reaction does the same to smooth data, at
// each point separately.
type ringing struct {
	problem *solver.Problem
	// kinetics is nil without a reaction. modes holds the stiff modes of the reaction and of a region's edge, for the
	// latest job.
	kinetics *kinetics
	modes    []mode
	// initial and source are the sine coefficients of the data at t = 0, from the latest call of
	// analyse.
	transform       *fourier.DST
	initial, source []float64
	// initialSize is the greatest magnitude of the initial value on the line that analyse took.
	initialSize float64
	// atEnds holds the features of the ends in flux form. switches holds the waves that jumps in the ends' values
	// leave.
	atEnds   []*features
	switches []endSwitch
	// strength is the mean coefficient of the terms of order β. It multiplies Kβ.
	strength float64
}

// calmTau returns a time step that would stop the job from ringing, or 0 if the job does not ring.
func (r *ringing) calmTau(j Solved, o solver.Options) (float64, error) {
	if j.Error < ringingShare*j.UMax {
		return 0, nil
	}
	if err := r.analyse(min(1<<bits.Len(uint(j.Job.Cells-1)), maxWaves)); err != nil {
		return 0, err
	}
	steps, dampedSteps := o.Steps, o.DampedSteps
	r.modes = r.kinetics.modes(r.problem.TEnd / float64(steps))
	if dampedSteps == 0 { // One damped step removes these modes, which are costly to find.
		atEdge, err := edgeModes(r.problem, o)
		if err != nil {
			return 0, err
		}
		r.modes = append(r.modes, atEdge...)
	}
	// The second term is for a solution that is 0 apart from rounding.
	size := max(j.UMax, 1e-12*largest(r.initial))
	if r.amplitude(j.Job.Cells, steps, dampedSteps) <= ringingShare*size {
		return 0, nil
	}
	for steps < 1<<40 && r.amplitude(j.Job.Cells, steps, dampedSteps) > calmShare*size {
		steps *= 2
	}
	return r.problem.TEnd / float64(steps), nil
}

// remainder is the fraction of a mode that is left at t_end, if the mode's sign flips at each step. It is 0 for a mode
// that decays too slowly to flip.
func (r *ringing) remainder(rate float64, steps, dampedSteps int) float64 {
	if p := r.problem; p.Immobile != nil || p.TimeOrder != 0 {
		return storedRemainder(p, rate, steps, dampedSteps)
	}
	return plainRemainder(r.problem.TEnd/float64(steps)*rate/2, steps, dampedSteps)
}

// plainRemainder is like remainder, for a problem without storage, whose left side is plain u_t. z is the mode's decay
// rate times τ/2.
func plainRemainder(z float64, steps, dampedSteps int) float64 {
	damped := float64(min(dampedSteps, steps))
	if z <= 1 {
		return 0
	}
	return math.Pow((z-1)/(z+1), float64(steps)-damped) * math.Pow(1+z, -2*damped)
}

// amplitude is the size at t_end of the part of the solution whose sign flips at each step.
func (r *ringing) amplitude(cells, steps, dampedSteps int) float64 {
	size := max(r.waveAmplitude(cells, steps, dampedSteps), r.initialSize*uptakeRemainder(r.problem, steps, dampedSteps))
	for _, m := range r.modes {
		size = max(size, m.size*r.remainder(m.rate, steps, dampedSteps))
	}
	return size
}

func (r *ringing) waveAmplitude(cells, steps, dampedSteps int) float64 {
	p := r.problem
	h := p.Length / float64(cells)
	left := make([]float64, len(r.initial))
	for k := min(cells-1, len(left)); k > 0; k-- {
		wavenumber := 2 / h * math.Sin(float64(k)*math.Pi/float64(2*cells))
		rate := r.strength*p.KBeta*math.Pow(wavenumber, p.Beta) + p.KAlpha*math.Pow(wavenumber, p.Alpha)
		factor := r.remainder(rate, steps, dampedSteps)
		if factor == 0 || (factor < 1e-30 && dampedSteps == 0 && r.switches == nil) {
			break
		}
		// Subtract the steady state of the source, which does not decay and so does not ring.
		left[k-1] = factor * (r.initial[k-1] - r.source[k-1]/rate)
		for _, s := range r.switches {
			if dampedSteps == 0 { // Otherwise the steps around a switch are damped too.
				left[k-1] += math.Pow(factor, 1-s.time/p.TEnd) * s.waves[k-1]
			}
		}
	}
	if largest(left) == 0 {
		return 0
	}
	return largest(r.transform.Transform(left, left))
}

// analyse computes the sine coefficients of the data, on the line through the peak of the initial
// value.
func (r *ringing) analyse(cells int) error {
	if len(r.initial) == cells-1 {
		return nil
	}
	p, initial := r.problem, initialOf(r.problem)
	line, err := lineThroughPeak(p, initial)
	if err != nil {
		return err
	}
	h := p.Length / float64(cells)
	line.axes[0], line.widths[0] = make([]float64, cells-1), h
	for i := range line.axes[0] {
		line.axes[0][i] = p.Origin + float64(i+1)*h
	}
	values, err := line.values(initial, 0)
	if err != nil {
		return err
	}
	r.initialSize = largest(values[0])
	ends, err := endsAtStart(p)
	if err != nil {
		return err
	}
	r.transform = fourier.NewDST(cells - 1)
	if r.initial, err = r.waves(line, initial, ends[0], ends[1]); err != nil {
		return err
	}
	if r.switches, err = r.lastSwitches(line); err != nil {
		return err
	}
	if r.source, err = r.waves(line, sourceOf(p), 0, 0); err != nil {
		// The source may be infinite at t = 0, if the time rule never evaluates it there.
		r.source = make([]float64, cells-1)
	}
	r.strength, err = strength(p, line)
	return err
}

// waves returns the sine coefficients of the data at t = 0, minus the straight line from left to right. If left or
// right is NaN, the data's value next to that end is used instead.
func (r *ringing) waves(line pointSet, data solver.Data, left, right float64) ([]float64, error) {
	values, err := line.values(data, 0)
	if err != nil {
		return nil, err
	}
	u := values[0]
	cells := float64(len(u) + 1)
	if math.IsNaN(left) {
		left = u[0]
	}
	if math.IsNaN(right) {
		right = u[len(u)-1]
	}
	for i := range u {
		u[i] = (u[i] - left - (right-left)*float64(i+1)/cells) / (2 * cells)
	}
	return r.transform.Transform(u, u), nil
}

// lineThroughPeak returns the y and z at which the data peak, where the domain has those directions.
func lineThroughPeak(p *solver.Problem, data solver.Data) (line pointSet, err error) {
	if p.Y == nil {
		return line, nil
	}
	if line, err = newPointSet(p, data); err != nil {
		return line, err
	}
	values, err := line.values(data, 0)
	if err != nil {
		return line, err
	}
	for d, coordinate := range line.coordinates(peak(values[0])) {
		line.axes[d] = []float64{coordinate}
	}
	return line, nil
}

// strength is the mean along the line of the coefficients that damp a wave.
func strength(p *solver.Problem, line pointSet) (sum float64, err error) {
	if p.Riesz == nil && p.Left == nil && p.Right == nil {
		return 1, nil
	}
	sided := math.Abs(math.Cos(math.Pi * p.Beta / 2))
	for i, c := range []*solver.Coefficient{p.Riesz, p.Left, p.Right} {
		if c == nil {
			continue
		}
		values := []float64{c.Value}
		if c.Func != nil {
			values = make([]float64, len(line.axes[0]))
			if err := c.Func(values, line.nodes(), p.TEnd/2); err != nil {
				return 0, err
			}
		}
		for _, v := range values {
			sum += []float64{1, sided, sided}[i] * v / float64(len(values))
		}
	}
	return sum, nil
}
