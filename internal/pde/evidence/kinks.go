package evidence

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

const (
	// Ringing from kinks is reported if it exceeds kinkShare of the usual size of what is observed.
	kinkShare = 0.005
	// kinkReach is how far from its end it is sought, in units of the distance that u spreads in half a step.
	kinkReach = 4
	// mostKinkWaves limits the cost of the prediction.
	mostKinkWaves = 512
)

// kinkedEnd returns the table of an end whose kinks between time levels make an observation ring, or "".
func (r *ringing) kinkedEnd(o solver.Options) (string, error) {
	for _, f := range r.atEnds {
		end := slices.Index(study.EndTables[:], f.name)
		if e := r.problem.Ends[end]; o.Observe == nil || e.Kind != solver.ValueEnd || len(e.Breaks) == 0 {
			continue
		}
		if share, err := r.kinkRinging(end, f.size, o); err != nil || share > kinkShare {
			return f.name, err
		}
	}
	return "", nil
}

// kinkRinging estimates the largest ringing in an observation near an end whose value has the given size,
// as a share of the usual size of u or of the flux. A step takes the mean of the value. Where a kink makes
// that differ from the average at the two time levels, the difference excites the waves that flip their sign.
func (r *ringing) kinkRinging(end int, size float64, o solver.Options) (share float64, err error) {
	p, cells := r.problem, min(o.Cells, mostKinkWaves)
	if err := r.analyse(min(1<<bits.Len(uint(o.Cells-1)), maxWaves)); err != nil {
		return 0, err
	}
	h, tau, at := p.Length/float64(cells), p.TEnd/float64(o.Steps), p.Origin+float64(end)*p.Length
	dispersion, order := r.strength*p.KBeta, cmp.Or(p.TimeOrder, 1)
	spread := func(t float64) float64 { return min(math.Pow(dispersion*math.Pow(t, order), 1/p.Beta), p.Length) }

	// near lists, for each time level, how many cells from the end it is observed.
	near := map[int][]float64{}
	for i, t := range o.Observe.T {
		if distance, level := math.Abs(o.Observe.X[i]-at), int(math.Round(t/tau)); distance < kinkReach*spread(tau/2) && !slices.Contains(near[level], distance/h) {
			near[level] = append(near[level], distance/h)
		}
	}
	if len(near) == 0 {
		return 0, nil
	}
	excess, err := kinkExcess(p.Ends[end], p.TEnd, size, o)
	if err != nil || len(excess) == 0 {
		return 0, err
	}
	velocity := []float64{0}
	if v := p.Velocity; v != nil {
		if velocity[0] = v.Value; v.Func != nil {
			if err := v.Func(velocity, solver.Nodes{X: []float64{at}}, p.TEnd/2); err != nil {
				return 0, err
			}
		}
	}
	usualFlux := size * (math.Abs(velocity[0]) + dispersion/math.Pow(spread(p.TEnd), p.Beta-1))

	// A step multiplies a wave by factor, and adds gain times the excess. inU and inFlux are its amplitudes
	// when it balances a value of 1.
	type wave struct{ angle, factor, gain, inU, inFlux, size float64 }
	var waves []wave
	for k := 1; k < cells; k++ {
		angle := math.Pi * float64(k) / float64(cells)
		wavenumber, inU := 2/h*math.Sin(angle/2), 1/(float64(cells)*math.Tan(angle/2))
		if z := dispersion * math.Pow(wavenumber, p.Beta) * math.Pow(tau/2, order); z > 1 {
			lifetime := math.Pow(z, 1/order) // Memory makes a wave last longer.
			waves = append(waves, wave{angle, 2/(1+lifetime) - 1, 2 * z / (1 + z), inU, inU * dispersion * math.Pow(wavenumber, p.Beta-1), 0})
		}
	}
	for level := 1; level <= o.Steps && waves != nil; level++ {
		added := excess[level-1]
		for k := range waves {
			w := &waves[k]
			w.size = w.factor*w.size + w.gain*added
		}
		for _, node := range near[level] {
			var u, flux float64
			for _, w := range waves {
				u, flux = u+w.size*w.inU*math.Sin(w.angle*node), flux+w.size*w.inFlux*cosineFromFaces(w.angle, node)
			}
			if share = max(share, math.Abs(u)/size); p.Model != nil && p.Model.Flux {
				share = max(share, math.Abs(flux)/usualFlux)
			}
		}
	}
	return share, nil
}

// cosineFromFaces interpolates cos(angle·node) from the four nearest faces, as an observed flux is. At the
// end itself that is an extrapolation, which amplifies short waves.
func cosineFromFaces(angle, node float64) (sum float64) {
	first := max(math.Floor(node-1.5), 0) + 0.5
	for i := range 4 {
		term := math.Cos(angle * (first + float64(i)))
		for j := range 4 {
			if j != i {
				term *= (node - first - float64(j)) / float64(i-j)
			}
		}
		sum += term
	}
	return sum
}

// kinkExcess returns by how much the kinks within each undamped step raise the mean of an end's value above
// the average at the step's two time levels. It leaves out jumps, which lastSwitches covers.
func kinkExcess(e solver.End, tEnd, size float64, o solver.Options) (map[int]float64, error) {
	excess, tau := map[int]float64{}, tEnd/float64(o.Steps)
	for _, t := range slices.Compact(slices.Sorted(slices.Values(e.Breaks))) {
		step, part := math.Modf(t / tau)
		if !(t < tEnd && int(step) >= o.DampedSteps && part > 1e-6 && part < 1-1e-6) {
			continue
		}
		dt := 1e-7 * tau
		var g [4]float64
		if err := e.Func(g[:], []float64{t - 2*dt, t - dt, t + dt, t + 2*dt}); err != nil {
			return nil, err
		}
		if math.Abs(g[2]-g[1]) < 1e-4*size {
			changeOfSlope := (g[3] - g[2] - g[1] + g[0]) / dt
			excess[int(step)] -= changeOfSlope * tau * part * (1 - part) / 2
		}
	}
	return excess, nil
}
