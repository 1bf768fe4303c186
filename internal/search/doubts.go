package search

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/search/leastsq"
)

// A fit that has ended is examined for absorbing ends that are too near, and for other minima. Both
// need further solves. Those run in the calling process and are not stored as rows: a wider interval
// is not the study's problem, and the jobs that a search asks for must stay those of earlier releases.

// Limits on those solves. The seconds are estimates, and are shared by all fits of a grid.
const (
	endsSeconds   = 120
	minimaSeconds = 30
	localBytes    = 2 << 30
)

// widerMargins are the margins, in multiples of the job's interval, that successive solves add beyond each absorbing end.
var widerMargins = []int{1, 3, 7, 15}

// budget is the estimated time, in seconds, that is left for some solves.
type budget float64

// spend takes a cost from the budget, if it is affordable.
func (b *budget) spend(cost job.Cost) bool {
	if cost.Seconds > float64(*b) || cost.UsualBytes > localBytes {
		return false
	}
	*b -= budget(cost.Seconds)
	return true
}

// fitting is what all fits of a grid share.
type fitting struct {
	grid                     *job.Grid
	model                    job.Model
	data                     measurements
	endsBudget, minimaBudget budget
}

// examine makes both checks of a fit that has ended. If ctx ends first, the fit is left unfinished, so that it
// is not saved without its warnings. The next run then replays it from its rows.
func (f *fit) examine(ctx context.Context) {
	if !f.found.Converged() || f.found.MissesData() {
		return
	}
	spread := f.minimum.Spread(len(f.grid.Fit.Axes))
	f.found.Ends, f.others = f.checkEnds(ctx, spread), f.otherMinima(ctx, spread)
	if ctx.Err() != nil {
		f.found.Stop = Unfinished
	}
}

// checkEnds solves the best job on a wider interval. If that moves the values, it goes on widening until they stop
// changing, in order to name an interval that is wide enough. It returns nil if the job has no such ends.
func (f *fit) checkEnds(ctx context.Context, spread leastsq.Spread) *EndsCheck {
	widener, ok := f.model.(job.Widener)
	if !ok || f.grid.Study.Program != nil {
		return nil
	}
	var check *EndsCheck
	best := f.minimum.Best()
	previous, previousResiduals := job.Interval{}, best.Residuals
	for _, margin := range widerMargins {
		wider, ok := widener.Widen(f.found.Best.Job, margin)
		if !ok {
			break
		}
		if check == nil {
			check = &EndsCheck{Error: math.NaN(), Wide: wider.Interval}
		}
		if !f.endsBudget.spend(wider.Cost) {
			break
		}
		predicted, err := wider.Predict(ctx)
		if err != nil {
			break
		}
		residuals := f.data.residuals(predicted)
		change := difference(residuals, best.Residuals)
		check.Error, check.Wide, check.Values = floats.Norm(change, 2), wider.Interval, nil
		check.TooNear = check.TooNear || f.movesValues(change, spread)
		for j, shift := range f.minimum.Shifts(change) {
			check.Values = append(check.Values, f.grid.Fit.Axes[j].At(best.X[j]+shift))
		}
		if !check.TooNear {
			break
		}
		// What the last widening changed must be well below the threshold, as further ones would add to it.
		last := difference(residuals, previousResiduals)
		if floats.Scale(2, last); !f.movesValues(last, spread) {
			check.Wide, check.IsWideEnough = previous, true
			break
		}
		previous, previousResiduals = wider.Interval, residuals
	}
	return check
}

func difference(a, b []float64) []float64 { return floats.SubTo(make([]float64, len(a)), a, b) }

// movesValues reports whether a change in the residuals is significant compared with the misfit or with
// a confidence interval.
func (f *fit) movesValues(change []float64, spread leastsq.Spread) bool {
	// With a bias of this share of its half-width, a 95% interval holds the truth 92 times out of 100.
	const mostShift = 0.25
	// No measurement is accurate to this level. Without this limit, synthetic data without noise would give intervals
	// narrow enough to show such a change.
	const negligible = 1e-5
	size := floats.Norm(change, 2)
	if size <= negligible*f.data.norm {
		return false
	}
	for j, shift := range f.minimum.Shifts(change) {
		if math.Abs(shift) > mostShift*spread.HalfWidths[j] {
			return true
		}
	}
	return size > f.found.Misfit/5
}

// otherMinima returns the positions of the minima, other than the best, that fit as well within the noise. Each
// coordinate is a fraction of the way between its axis's bounds.
func (f *fit) otherMinima(ctx context.Context, spread leastsq.Spread) [][]float64 {
	margin, best := f.minimum.NoiseMargin(), f.minimum.Best()
	if f.found.MeshError > 0 { // The mesh may favour one of two minima that the equation makes equal.
		margin = math.Hypot(margin, f.found.MeshError)
	}
	minima := [][]float64{best.X}
	isKnown := func(x []float64) bool {
		return slices.ContainsFunc(minima, func(known []float64) bool {
			return f.minimum.LinearChange(known, x) <= 2*margin || !differsInDeterminedAxis(known, x, spread)
		})
	}
	for _, rival := range f.minimum.Rivals() {
		if !rival.Ended && !isKnown(rival.X) {
			rival = f.descendFrom(ctx, rival)
		}
		if rival.Norm <= math.Hypot(floats.Norm(best.Residuals, 2), margin) && !isKnown(rival.X) {
			minima = append(minima, rival.X)
		}
	}
	return minima[1:]
}

// differsInDeterminedAxis distinguishes two separate minima from two points in the same valley.
func differsInDeterminedAxis(a, b []float64, spread leastsq.Spread) bool {
	const leastGap = 1e-3
	for j := range a {
		gap := math.Abs(a[j] - b[j])
		if !spread.Undetermined[j] && gap > leastGap && !(gap <= 2*spread.HalfWidths[j]) {
			return true
		}
	}
	return false
}

// descendFrom completes a descent that the search dropped, as far as the budget allows. A user's program runs only on
// workers, so for a program the descent's last point is returned unchanged.
func (f *fit) descendFrom(ctx context.Context, rival leastsq.Rival) leastsq.Rival {
	if f.grid.Study.Program != nil {
		return rival
	}
	run, cost := f.model.Runner(f.grid.Method, job.Resources{Memory: localBytes}), f.model.Estimator(f.grid.Method)
	descent := leastsq.New([][]float64{rival.X}, true, f.data.norm)
	for descent.Status() == leastsq.Running {
		residuals := make([][]float64, len(descent.Ask()))
		for i, shares := range descent.Ask() {
			j, ok := f.combination(shares)
			if !ok {
				continue
			}
			if ctx.Err() != nil || !f.minimaBudget.spend(cost(j)) {
				return rival
			}
			if row := f.grid.Study.NewRow(j, nil); run(ctx, &row, job.Checkpoints{}) == nil {
				residuals[i] = f.data.residuals(f.predicted(&row))
			}
		}
		descent.Tell(residuals)
		if best := descent.Best(); best.Residuals != nil {
			rival.X, rival.Norm = best.X, floats.Norm(best.Residuals, 2)
		}
	}
	return rival
}
