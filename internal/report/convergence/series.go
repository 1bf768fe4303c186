// Package convergence finds the refinement series among rows that differ only
// in their steps, and judges the orders along them.
package convergence

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
)

// Direction says which step a series refines.
type Direction uint8

const (
	// Unrefined is the direction of a row that is in no series.
	Unrefined Direction = iota
	// ByH, ByTau and ByBoth are for jobs with a step h in space and a step τ in time.
	ByH
	ByTau
	ByBoth
	// ByStep is for jobs that have only one step size.
	ByStep
)

// Directions names ByH, ByTau and ByBoth, among which a user can choose.
var Directions = []string{ByH.String(), ByTau.String(), ByBoth.String()}

// hasFixedStep reports whether one step stays the same along a series.
func (d Direction) hasFixedStep() bool { return d == ByH || d == ByTau }

// String is the direction's name in options and records.
func (d Direction) String() string { return [...]string{"", "h", "tau", "both", "step"}[d] }

// Point is a row's place among the rows that differ from it only in their steps.
// It counts the steps in space and in time. If there is only one step size, Cells
// is its reciprocal, which need not be whole, and Steps is 0.
type Point struct{ Cells, Steps float64 }

// Compare orders points by cells, then steps.
func (p Point) Compare(q Point) int {
	return cmp.Or(cmp.Compare(p.Cells, q.Cells), cmp.Compare(p.Steps, q.Steps))
}

// Series says which points of a group form a series, and how they refine.
type Series struct {
	By Direction
	// Members indexes the points, from coarse to fine.
	Members []int
	// Power is p in τ ∝ hᵖ, for ByBoth.
	Power float64
	// Irregular marks a series that refines both steps, but follows τ ∝ hᵖ only on average.
	Irregular bool
}

// Refined returns the count that the series refines, against which its orders are computed.
func (l Series) Refined(p Point) float64 {
	if l.By == ByTau {
		return p.Steps
	}
	return p.Cells
}

// preference breaks ties between directions. Several rules τ(h) also form a series in τ at each h, but a
// user who wrote the rules wants to see the rules.
var preference = [...]Direction{ByBoth, ByH, ByTau}

// shape is a distinct set of points. Most groups of a sweep have the same one, so its series are found once.
type shape struct {
	points []Point
	groups int
	series []Series
}

// Arrange returns the series of each group, whose points must be distinct and sorted. If by is Unrefined,
// Arrange chooses the direction that gives the most orders over all groups, and uses the other directions
// for points that this one leaves out.
func Arrange(groups [][]Point, by Direction) [][]Series {
	shapeOf, shapes := distinctShapes(groups)
	if by == Unrefined {
		chooseSeries(shapes)
	} else {
		for _, s := range shapes {
			s.series = findSeries(s.points, by, len(shapes))
		}
	}
	arranged := make([][]Series, len(groups))
	for i, s := range shapeOf {
		arranged[i] = s.series
	}
	return arranged
}

func distinctShapes(groups [][]Point) (shapeOf, distinct []*shape) {
	known := map[string]*shape{}
	shapeOf = make([]*shape, len(groups))
	var key []byte
	for i, points := range groups {
		key = key[:0]
		for _, p := range points {
			key = appendKey(appendKey(key, p.Cells), p.Steps)
		}
		s := known[string(key)]
		if s == nil {
			s = &shape{points: points}
			known[string(key)] = s
			distinct = append(distinct, s)
		}
		s.groups++
		shapeOf[i] = s
	}
	return shapeOf, distinct
}

// appendKey encodes a count. Reversing its bytes makes a whole number short.
func appendKey(key []byte, count float64) []byte {
	return binary.AppendUvarint(key, bits.ReverseBytes64(math.Float64bits(count)))
}

// candidates holds a shape's series in each direction.
type candidates [ByBoth + 1][]Series

func chooseSeries(shapes []*shape) {
	found := make([]candidates, len(shapes))
	var pairs, merit [ByBoth + 1]int
	for i, s := range shapes {
		for _, by := range preference {
			if by == ByBoth && density(s.points) > nearlyProduct {
				continue // its diagonals are shorter than its rows, and cover nothing more
			}
			found[i][by] = findSeries(s.points, by, len(shapes))
			for _, l := range found[i][by] {
				pairs[by] += s.groups * (len(l.Members) - 1)
			}
		}
	}
	others := preference
	slices.SortStableFunc(others[:], func(a, b Direction) int { return cmp.Compare(pairs[b], pairs[a]) })
	choose := func(i int, lead Direction) ([]Series, int) {
		points := shapes[i].points
		if lead == ByBoth {
			if chosen := found[i].listOfRules(points); chosen != nil {
				return chosen, len(points) // more than series in one step can give
			}
		}
		return found[i].choose(lead, others, len(points))
	}
	lead := preference[0]
	for _, by := range preference {
		for i, s := range shapes {
			_, orders := choose(i, by)
			merit[by] += s.groups * orders
		}
		if merit[by] > merit[lead] {
			lead = by
		}
	}
	for i, s := range shapes {
		s.series, _ = choose(i, lead)
	}
}

// choose takes the series in the lead direction, and then any series in the other directions that has two
// points not yet covered. It also returns the number of orders that they give.
func (c *candidates) choose(lead Direction, others [len(preference)]Direction, points int) (chosen []Series, orders int) {
	covered := make([]bool, points)
	for _, l := range c[lead] {
		chosen, orders = append(chosen, l), orders+len(l.Members)-1
		cover(l.Members, covered)
	}
	for _, by := range others {
		for _, l := range c[by] {
			if fresh := countUncovered(l.Members, covered); fresh >= 2 {
				chosen, orders = append(chosen, l), orders+fresh-1
				cover(l.Members, covered)
			}
		}
	}
	return chosen, orders
}

// listOfRules recognises the points of a list such as tau = ["h", "h^2", 0.001], in which every series has
// every h and every point is in a series. It returns those series, or else nil.
func (c *candidates) listOfRules(points []Point) []Series {
	var whole candidates
	meshes := distinctCells(points)
	for _, by := range [...]Direction{ByBoth, ByH} {
		whole[by] = slices.DeleteFunc(slices.Clone(c[by]), func(l Series) bool { return len(l.Members) < meshes })
	}
	if len(whole[ByBoth]) == 0 {
		return nil
	}
	chosen, _ := whole.choose(ByBoth, preference, len(points))
	covered := make([]bool, len(points))
	for _, l := range chosen {
		cover(l.Members, covered)
	}
	if slices.Contains(covered, false) {
		return nil
	}
	return chosen
}

// findSeries returns one shape's series in a direction. The number of shapes sets its share of the work limit.
func findSeries(points []Point, by Direction, shapes int) []Series {
	if len(points) < 2 {
		return nil
	}
	if by == ByBoth {
		return jointSeries(points, shapes)
	}
	fixed := func(i int) float64 { return points[i].Cells }
	order := allIndexes(len(points))
	if by != ByTau {
		fixed = func(i int) float64 { return points[i].Steps }
		slices.SortFunc(order, func(i, j int) int { return cmp.Or(cmp.Compare(points[i].Steps, points[j].Steps), i-j) })
	}
	var found []Series
	for from, to := 0, 0; from < len(order); from = to {
		for to < len(order) && fixed(order[to]) == fixed(order[from]) {
			to++
		}
		if to-from >= 2 {
			found = append(found, Series{By: by, Members: order[from:to]})
		}
	}
	return found
}

// nearlyProduct is the share of all pairs of h and τ above which points count as a full product with a few rows
// missing, as in a running sweep.
const nearlyProduct = 0.9

// density returns the number of points as a share of all combinations of their cells and steps. It is 1
// for a product, which pairs every h with every τ.
func density(points []Point) float64 {
	steps := map[float64]struct{}{}
	for _, p := range points {
		steps[p.Steps] = struct{}{}
	}
	return float64(len(points)) / (float64(distinctCells(points)) * float64(len(steps)))
}

func distinctCells(points []Point) (n int) {
	for i, p := range points {
		if i == 0 || p.Cells != points[i-1].Cells {
			n++
		}
	}
	return n
}

func allIndexes(n int) []int {
	indexes := make([]int, n)
	for i := range indexes {
		indexes[i] = i
	}
	return indexes
}

func countUncovered(members []int, covered []bool) (n int) {
	for _, i := range members {
		if !covered[i] {
			n++
		}
	}
	return n
}

func cover(members []int, covered []bool) {
	for _, i := range members {
		covered[i] = true
	}
}
