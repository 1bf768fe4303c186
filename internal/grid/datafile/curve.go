package datafile

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/formula"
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
