package convergence

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/fracsweep/sweep/internal/text/decimal"
)

// Rule is how a series ties its two steps, as in "τ = h²" or "h = 1/512". A
// series with only one step has a rule without a name.
type Rule struct {
	By        Direction
	Name      string
	Irregular bool
	// Rounded says that the steps follow Name only roughly.
	Rounded bool

	power, size float64
}

// Compare orders rules by direction, then from coarse to fine.
func (r Rule) Compare(s Rule) int {
	return cmp.Or(cmp.Compare(r.By, s.By), cmp.Compare(r.power, s.power), cmp.Compare(s.size, r.size), cmp.Compare(r.Name, s.Name))
}

// Rule names the series on a domain of the given length and duration.
func (l Series) Rule(points []Point, length, tEnd float64) Rule {
	first := points[l.Members[0]]
	switch {
	case l.By == ByStep:
		return Rule{By: ByStep}
	case l.By == ByH:
		return Rule{By: ByH, Name: "τ = " + Step{tEnd, first.Steps}.String(), size: tEnd / first.Steps}
	case l.By == ByTau:
		return Rule{By: ByTau, Name: "h = " + Step{length, first.Cells}.String(), size: length / first.Cells}
	case l.Irregular:
		return Rule{By: ByBoth, Name: "h and τ refined together", Irregular: true, power: l.Power}
	}
	factorAt := func(cells, steps float64) float64 { return tEnd / steps / math.Pow(length/cells, l.Power) }
	last := points[l.Members[len(l.Members)-1]]
	cells, steps := last.Cells, last.Steps
	factor := factorAt(cells, steps)
	isExact := isShort(factor) || isWhole(1/factor)
	for _, i := range l.Members {
		isExact = isExact && near(factorAt(points[i].Cells, points[i].Steps), factor)
	}
	relation := "τ = "
	if isExact {
		factor = decimal.Round(factor, 12)
	} else {
		relation = "τ ≈ "
		factor = plainestFactor(factorAt(cells-0.5, steps+0.5), factorAt(cells+0.5, steps-0.5))
	}
	return Rule{By: ByBoth, Name: relation + monomial(factor, l.Power), Rounded: !isExact, power: l.Power, size: factor}
}

func plainestFactor(low, high float64) float64 {
	if low <= 1 && 1 <= high {
		return 1
	}
	if divisor := shortestBetween(1/high, 1/low); isWhole(divisor) && divisor <= 100 {
		return 1 / divisor
	}
	return shortestBetween(low, high)
}

func monomial(factor, power float64) string {
	term, known := map[float64]string{1: "h", 2: "h²", 3: "h³", 4: "h⁴"}[power]
	if !known {
		term = "h^" + plainNumber(power)
	}
	switch {
	case factor == 1:
		return term
	case isWhole(1 / factor):
		return term + "/" + wholeNumber(1/factor)
	}
	return plainNumber(factor) + " " + term
}

// Step is one of Count equal parts of Extent.
type Step struct{ Extent, Count float64 }

// Size is the step's length.
func (s Step) Size() float64 { return s.Extent / s.Count }

// String writes the step exactly: "1/8", "π/314", "0.3" or "0.4/13".
func (s Step) String() string { return cmp.Or(s.plainName(), s.fraction()) }

// StepNames writes the steps of one table in one style, so that 0.4/13 is followed by 0.4/26, not by 1/65.
func StepNames(steps []Step) []string {
	name := Step.plainName
	if slices.ContainsFunc(steps, func(s Step) bool { return s.plainName() == "" }) {
		name = Step.fraction
	}
	if slices.ContainsFunc(steps, func(s Step) bool { return !isWhole(s.Count) }) { // These steps divide nothing.
		name = func(s Step) string { return plainNumber(s.Size()) }
	}
	names := make([]string, len(steps))
	for i, s := range steps {
		names[i] = name(s)
	}
	return names
}

// plainName is empty unless the step is a unit fraction or a short decimal.
func (s Step) plainName() string {
	switch size := s.Size(); {
	case size < 1 && isWhole(1/size):
		return "1/" + wholeNumber(1/size)
	case isShort(size):
		return plainNumber(size)
	}
	return ""
}

func (s Step) fraction() string {
	if !isWhole(s.Count) {
		return plainNumber(s.Size())
	}
	if s.Extent == math.Pi {
		return "π/" + wholeNumber(s.Count)
	}
	return plainNumber(s.Extent) + "/" + wholeNumber(s.Count)
}

// shortestBetween returns a number in [low, high] with the fewest digits.
func shortestBetween(low, high float64) float64 {
	middle := (low + high) / 2
	for digits := 1; digits < 10; digits++ {
		if v := decimal.Round(middle, digits); low <= v && v <= high {
			return v
		}
	}
	return middle
}

func near(a, b float64) bool       { return math.Abs(a-b) <= 1e-11*math.Abs(b) }
func isWhole(v float64) bool       { return v < 1e10 && near(math.Round(v), v) }
func isShort(v float64) bool       { return near(decimal.Round(v, 3), v) }
func plainNumber(v float64) string { return decimal.General(v, 8) }
func wholeNumber(v float64) string { return strconv.FormatFloat(v, 'f', 0, 64) }
