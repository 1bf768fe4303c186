package datafile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/text/words"
)

// Curve returns what was read for a curve, in the order of time. A point that is
// repeated counts once. The error is an *Error.
func (r *Reading) Curve(name string) (formula.Curve, error) {
	order := make([]int, len(r.T))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(r.T[a], r.T[b]), a-b) })
	c := formula.Curve{Name: name, T: make([]float64, 0, len(order)), U: make([]float64, 0, len(order))}
	for k, i := range order {
		if k == 0 || r.T[i] != r.T[order[k-1]] {
			c.T, c.U = append(c.T, r.T[i]), append(c.U, r.Measured[i])
		} else if before := order[k-1]; r.Measured[i] != r.Measured[before] {
			return c, r.Refuse(i, fmt.Sprintf("the curve %s has two values at t = %s, here and on line %d", name, words.Number(r.T[i]), r.places[before].line),
				`keep one series, as with where = "site == 'weir'"; for a jump, move one of the two times a little`)
		}
	}
	return c, nil
}

// countPoints refuses too long a curve early, without the cost of reading its times.
func (f *file) countPoints(keeps value) error {
	if f.request.Curve == "" || strings.Count(f.body, "\n") <= formula.MaxCurvePoints {
		return nil
	}
	defer func(before file) { *f = before }(*f)
	points := 0
	return f.eachRow(func() error {
		if kept, err := keeps(); err != nil || kept == 0 {
			return nil // takeRow reports the error.
		}
		_, err := f.values[observe.U]()
		if points += oneIf(err == nil); points > formula.MaxCurvePoints {
			return f.refuseLongCurve()
		}
		return nil
	})
}

func (f *file) refuseLongCurve() error {
	return f.row.refuse("the curve has more points than the limit of 1,000,000", fmt.Sprintf("keep fewer rows, as with lines = { to = %d } or with where", f.row.line-1))
}
