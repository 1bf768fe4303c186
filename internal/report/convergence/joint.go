package convergence

import (
	"cmp"
	"math"
	"slices"
)

// commonPowers are tried before any other p in τ ∝ hᵖ, and win ties in this order.
var commonPowers = [...]float64{1, 2, 0.5, 1.5, 3, 4}

// These limit the work of finding rules, so that thousands of step sizes cannot stall a report. Each
// search may make visitsPerPoint visits for each of its points, plus its share of sharedVisits. Points
// that it has not reached by then join no rule.
const (
	visitsPerPoint = 150
	sharedVisits   = 100_000_000
)

// logPoint is a point on log-log axes, where a rule τ = c hᵖ is a straight line. Cells and steps are
// rounded to whole numbers, which can move the point by at most slackX and slackY.
type logPoint struct{ x, y, slackX, slackY float64 }

func toLog(p Point) logPoint {
	cells, steps := p.Cells, p.Steps
	slackY := -math.Log1p(-0.5 / steps)
	if p.Steps == 1 {
		slackY = math.Log(1.5)
	}
	return logPoint{math.Log(cells), math.Log(steps), -math.Log1p(-0.5 / cells), slackY}
}

// ruleSearch finds rules τ = c hᵖ by covering a group's points with lines. Lines may cross, since two
// rules can give the same job. The points are a product if they pair every h with every τ.
type ruleSearch struct {
	points              []Point
	logs                []logPoint
	covered, inLongLine []bool
	product             bool
	visits              int
	// longest is the number of distinct cell counts among the points. No line has more points.
	longest int
	// settled is the power p of the first line found, if the points pair every h with every τ. The other lines are then
	// parallel to that line.
	settled float64
}

// jointSeries finds the series in which h and τ shrink together.
func jointSeries(points []Point, searches int) []Series {
	if first, last := points[0], points[len(points)-1]; first.Cells == last.Cells ||
		!slices.ContainsFunc(points, func(p Point) bool { return p.Steps != first.Steps }) {
		return nil
	}
	s := ruleSearch{points: points, covered: make([]bool, len(points)), product: density(points) == 1, longest: distinctCells(points)}
	for _, p := range points {
		s.logs = append(s.logs, toLog(p))
	}
	budget := visitsPerPoint*len(points) + sharedVisits/searches
	var found []Series
	// Any two points lie on some line, so lines of two are tried only after the longer ones. The search starts
	// from the finest points, which rounding has moved least.
	passes := []func(int) Series{s.longLine, s.pair}
	if s.product {
		// The first line fixes the power for all, and an unusual power could fit three points by chance.
		passes = slices.Insert(passes, 0, s.commonLine)
	}
	for _, through := range passes {
		for anchor := len(points) - 1; anchor >= 0 && s.visits < budget; anchor-- {
			if s.covered[anchor] {
				continue
			}
			if l := through(anchor); l.Members != nil {
				found = append(found, l)
				cover(l.Members, s.covered)
				if s.product {
					s.settled = l.Power
				}
			}
		}
		s.inLongLine = slices.Clone(s.covered)
	}
	found = withoutChanceLines(found, len(points))
	isWhole := len(found) == 1 && len(found[0].Members) == len(points)
	if !isWhole && !slices.ContainsFunc(found, isCommon) && isChain(points) {
		first, last := s.logs[0], s.logs[len(points)-1]
		power := (last.y - first.y) / (last.x - first.x)
		return []Series{{By: ByBoth, Members: allIndexes(len(points)), Power: power, Irregular: true}}
	}
	return found
}

func isCommon(l Series) bool { return slices.Contains(commonPowers[:], l.Power) }

// withoutChanceLines drops each line of an unusual power whose points are nearly all on lines of common powers.
func withoutChanceLines(found []Series, points int) []Series {
	onCommon := make([]bool, points)
	for _, l := range found {
		if isCommon(l) {
			cover(l.Members, onCommon)
		}
	}
	return slices.DeleteFunc(found, func(l Series) bool { return !isCommon(l) && countUncovered(l.Members, onCommon) < 2 })
}

// longLine returns the line of three or more points through anchor that covers the most points not yet
// covered. It must cover at least two of those.
func (s *ruleSearch) longLine(anchor int) Series { return s.bestLine(anchor, true) }

// commonLine is like longLine, but tries only the usual powers p in τ ∝ hᵖ, which commonPowers lists.
func (s *ruleSearch) commonLine(anchor int) Series { return s.bestLine(anchor, false) }

func (s *ruleSearch) bestLine(anchor int, anyPower bool) (best Series) {
	mostNew := 1
	try := func(power float64) {
		members := s.line(anchor, power)
		if fresh := countUncovered(members, s.covered); len(members) >= 3 && fresh > mostNew {
			best, mostNew = Series{By: ByBoth, Members: members, Power: power}, fresh
		}
	}
	if s.settled != 0 {
		try(s.settled)
		return best
	}
	for _, power := range commonPowers {
		if try(power); mostNew == s.longest {
			return best
		}
	}
	if !anyPower {
		return best
	}
	if power, ok := s.likeliestPower(anchor); ok {
		try(power)
	}
	return best
}

// pair returns a line of two points through anchor. Two points are weak evidence, so only the simplest
// rules are accepted. In order of preference they are: τ ∝ h or h² to a point that is on no line yet; τ =
// hᵖ on a unit domain; τ ∝ h or h² to a point that is only in another pair.
func (s *ruleSearch) pair(anchor int) Series {
	if s.settled != 0 {
		return Series{By: ByBoth, Members: s.line(anchor, s.settled), Power: s.settled}
	}
	at := s.logs[anchor]
	var unscaled, shared Series
	for _, power := range commonPowers {
		l := Series{By: ByBoth, Members: s.line(anchor, power), Power: power}
		switch isPlain := power == 1 || power == 2; {
		case l.Members == nil:
		case isPlain && countUncovered(l.Members, s.covered) >= 2:
			return l
		case unscaled.Members == nil && math.Abs(at.y-power*at.x) <= at.slackY:
			unscaled = l
		case shared.Members == nil && isPlain && countUncovered(l.Members, s.inLongLine) >= 2:
			shared = l
		}
	}
	if unscaled.Members != nil {
		return unscaled
	}
	return shared
}

// line returns the points that lie, up to rounding, on the rule of this power through anchor. For each
// number of cells it takes the nearest point. It returns nil if τ does not shrink along them.
func (s *ruleSearch) line(anchor int, power float64) []int {
	s.visits += len(s.points)
	at := s.logs[anchor]
	miss := func(i int) float64 {
		above := at.y + power*(s.logs[i].x-at.x) - s.logs[i].y
		if s.points[i].Steps == 1 {
			return max(above, 0) // Any smaller count is raised to one step.
		}
		return math.Abs(above)
	}
	var members []int
	for i, p := range s.logs {
		if miss(i) > p.slackY+at.slackY+power*(p.slackX+at.slackX) {
			continue
		}
		for len(members) > 0 && s.rivals(members[len(members)-1], i) && miss(i) < miss(members[len(members)-1]) {
			members = members[:len(members)-1]
		}
		if len(members) == 0 || !s.rivals(members[len(members)-1], i) {
			members = append(members, i)
		}
	}
	if !slices.Contains(members, anchor) || s.points[members[0]].Steps == s.points[members[len(members)-1]].Steps {
		return nil
	}
	return members
}

// rivals reports whether point i and the later point j cannot be on one line. Rounding can give a rule the
// same τ twice, but in a product such points belong to a series in h.
func (s *ruleSearch) rivals(i, j int) bool {
	p, q := s.points[i], s.points[j]
	return p.Cells == q.Cells || p.Steps > q.Steps || (s.product && p.Steps == q.Steps)
}

// likeliestPower returns the slope of the line through anchor that passes the largest number of coarser
// points. It finds rules such as τ = h^β.
func (s *ruleSearch) likeliestPower(anchor int) (power float64, ok bool) {
	type edge struct {
		power float64
		step  int
	}
	var edges []edge
	at := s.logs[anchor]
	for i, p := range s.logs[:anchor] {
		run, slackX := at.x-p.x, at.slackX+p.slackX
		rise, slackY := at.y-p.y, at.slackY+p.slackY
		if !s.covered[i] && run > slackX && rise > slackY {
			edges = append(edges, edge{(rise - slackY) / (run + slackX), 1}, edge{(rise + slackY) / (run - slackX), -1})
		}
	}
	s.visits += 32 * len(edges)
	slices.SortFunc(edges, func(a, b edge) int { return cmp.Compare(a.power, b.power) })
	depth, deepest := 0, 0
	for i, e := range edges {
		if depth += e.step; depth > deepest {
			deepest, power = depth, shortestBetween(e.power, edges[i+1].power)
		}
	}
	return power, deepest > 0
}

// isChain reports whether each point is finer than the last in both steps.
func isChain(points []Point) bool {
	for i, p := range points[1:] {
		if p.Cells == points[i].Cells || p.Steps <= points[i].Steps {
			return false
		}
	}
	return true
}
