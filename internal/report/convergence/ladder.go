// Package convergence finds the refinement series among rows that differ only
// in their steps, and judges the orders along them.
package convergence

import (
	"cmp"
	"encoding/binary"
	"slices"
)

// Direction says which step a series refines.
type Direction uint8

// Unrefined is the direction of a row that is in no series.
const (
	Unrefined Direction = iota
	ByH
	ByTau
	ByBoth
)

// String is the direction's name on the command line.
func (d Direction) String() string { return [...]string{"", "h", "tau", "both"}[d] }

// Point is a row's place among the rows that differ from it only in their steps.
type Point struct{ Cells, Steps int }

// Compare orders points by cells, then steps.
func (p Point) Compare(q Point) int {
	return cmp.Or(cmp.Compare(p.Cells, q.Cells), cmp.Compare(p.Steps, q.Steps))
}

// Ladder is the shape of a series.
type Ladder struct {
	By Direction
	// Members indexes the points, from coarse to fine.
	Members []int
	// Power is p in τ ∝ hᵖ, for ByBoth.
	Power float64
	// Irregular marks a ByBoth ladder that follows Power only on average.
	Irregular bool
}

// Refined is the count that the ladder's orders are taken against.
func (l Ladder) Refined(p Point) int {
	if l.By == ByTau {
		return p.Steps
	}
	return p.Cells
}

// preference settles ties. Rules τ(h) also form a series in τ at each h, but
// whoever wrote the rules meant the rules.
var preference = [...]Direction{ByBoth, ByH, ByTau}

// shape is a set of points, which most groups of a sweep share.
type shape struct {
	points  []Point
	groups  int
	ladders []Ladder
}

// Arrange returns the ladders of each group. A group's points are distinct and
// sorted. With by = Unrefined it takes the direction that gives the most orders
// over all groups when the others are used for the points which it leaves out.
func Arrange(groups [][]Point, by Direction) [][]Ladder {
	shapeOf, shapes := distinctShapes(groups)
	if by == Unrefined {
		chooseLadders(shapes)
	} else {
		for _, s := range shapes {
			s.ladders = ladders(s.points, by, len(shapes))
		}
	}
	arranged := make([][]Ladder, len(groups))
	for i, s := range shapeOf {
		arranged[i] = s.ladders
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
			key = binary.AppendUvarint(binary.AppendUvarint(key, uint64(p.Cells)), uint64(p.Steps))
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

// candidates holds a shape's ladders in each direction.
type candidates [ByBoth + 1][]Ladder

func chooseLadders(shapes []*shape) {
	found := make([]candidates, len(shapes))
	var pairs, merit [ByBoth + 1]int
	for i, s := range shapes {
		for _, by := range preference {
			if by == ByBoth && density(s.points) > nearlyProduct {
				continue // its diagonals are shorter than its rows, and cover nothing more
			}
			found[i][by] = ladders(s.points, by, len(shapes))
			for _, l := range found[i][by] {
				pairs[by] += s.groups * (len(l.Members) - 1)
			}
		}
	}
	others := preference
	slices.SortStableFunc(others[:], func(a, b Direction) int { return cmp.Compare(pairs[b], pairs[a]) })
	choose := func(i int, lead Direction) ([]Ladder, int) {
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
		s.ladders, _ = choose(i, lead)
	}
}

// choose takes the ladders in the lead direction, then those in the others that
// join points which are still left out. It counts the orders that each one adds.
func (c *candidates) choose(lead Direction, others [len(preference)]Direction, points int) (chosen []Ladder, orders int) {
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

// listOfRules returns the ladders of a list such as tau = ["h", "h^2", 0.001], where
// each takes every h and no point is left out, or nil if the points are not of one.
func (c *candidates) listOfRules(points []Point) []Ladder {
	var whole candidates
	rungs := distinctCells(points)
	for _, by := range [...]Direction{ByBoth, ByH} {
		whole[by] = slices.DeleteFunc(slices.Clone(c[by]), func(l Ladder) bool { return len(l.Members) < rungs })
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

// ladders finds the series of one shape, out of so many shapes.
func ladders(points []Point, by Direction, shapes int) []Ladder {
	if len(points) < 2 {
		return nil
	}
	if by == ByBoth {
		return jointLadders(points, shapes)
	}
	fixed := func(i int) int { return points[i].Cells }
	order := allIndexes(len(points))
	if by == ByH {
		fixed = func(i int) int { return points[i].Steps }
		slices.SortFunc(order, func(i, j int) int { return cmp.Or(points[i].Steps-points[j].Steps, i-j) })
	}
	var found []Ladder
	for from, to := 0, 0; from < len(order); from = to {
		for to < len(order) && fixed(order[to]) == fixed(order[from]) {
			to++
		}
		if to-from >= 2 {
			found = append(found, Ladder{By: by, Members: order[from:to]})
		}
	}
	return found
}

// nearlyProduct is the density of a product that lacks a few rows, as while it runs.
const nearlyProduct = 0.9

// density is the share that the points hold of all pairs of their values of
// cells and steps. It is 1 for a product.
func density(points []Point) float64 {
	steps := map[int]struct{}{}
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
