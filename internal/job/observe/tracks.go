package observe

import (
	"cmp"
	"slices"
)

// Tracks arranges the observations in sequences along which only one coordinate changes, such as
// the breakthrough curve at each station. It chooses the coordinate that gives the fewest
// tracks, and time wins a tie. Each track lists the indexes of its observations in order.
func (s *Set) Tracks() (along int, tracks [][]int) {
	columns := s.Columns()
	for _, candidate := range []int{T, X, Y, Z} {
		values := *columns[candidate]
		if values == nil {
			continue
		}
		compareOthers := func(a, b int) (order int) {
			for q, column := range columns[:U] {
				if *column != nil && q != candidate {
					order = cmp.Or(order, cmp.Compare((*column)[a], (*column)[b]))
				}
			}
			return order
		}
		order := make([]int, len(values))
		for i := range order {
			order[i] = i
		}
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Or(compareOthers(a, b), cmp.Compare(values[a], values[b])) })
		var found [][]int
		for from, to := 0, 1; to <= len(order); to++ {
			if to == len(order) || compareOthers(order[from], order[to]) != 0 {
				found, from = append(found, order[from:to]), to
			}
		}
		if tracks == nil || len(found) < len(tracks) {
			along, tracks = candidate, found
		}
	}
	return along, tracks
}
