package report

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"strconv"

	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// Parameter is a column on which the results depend.
type Parameter struct {
	Name, Symbol string
	Column
	// IsBare says that a value is self-explanatory, and is written without "symbol =".
	IsBare bool
	// IsOffAtZero leaves the parameter out of a list of settings if it is 0.
	IsOffAtZero bool
	// Varies says that the selected rows do not all share one value.
	Varies bool
	// PaperWords maps some of the parameter's text values to the wording that replaces them in pictures and LaTeX.
	PaperWords map[string]string
	// forPaper says that pictures or LaTeX are being written. It mirrors Rows.ForPaper.
	forPaper bool
	// texts lists the distinct values of a text column. The column itself then holds positions in this list.
	texts []string
	// inFull holds the values that would print like another, and so show all their digits.
	inFull map[float64]bool
}

func (p *Parameter) isText() bool { return p.texts != nil }

func (p *Parameter) variesIn(rows []int) bool {
	return slices.ContainsFunc(rows, func(row int) bool { return cmp.Compare(p.At(row), p.At(rows[0])) != 0 })
}

// tellApart finds the values among the rows that print alike but differ. It may overwrite buffer.
func (p *Parameter) tellApart(rows []int, buffer []float64) {
	values := buffer[:0]
	for _, row := range rows {
		if v := p.At(row); len(values) == 0 || v != values[len(values)-1] {
			values = append(values, v)
		}
	}
	slices.Sort(values)
	values, p.inFull = slices.Compact(values), map[float64]bool{}
	for i, v := range values[1:] {
		if below := values[i]; v-below < 1e-10*math.Abs(v) && decimal.Format(below) == decimal.Format(v) {
			p.inFull[below], p.inFull[v] = true, true
		}
	}
}

// Text is the parameter's value in a row, for people. It is empty for null.
func (p *Parameter) Text(row int) string {
	switch v := p.At(row); {
	case p.isText():
		return p.texts[int(v)]
	case math.IsNaN(v):
		return ""
	case p.inFull[v]:
		return strconv.FormatFloat(v, 'g', -1, 64)
	case v == math.Pi:
		return "π"
	default:
		return decimal.Format(v)
	}
}

// shown is like Text, but uses the wording for papers where that applies.
func (p *Parameter) shown(row int) string { return p.reword(p.Text(row)) }

func (p *Parameter) reword(value string) string {
	if p.forPaper {
		return cmp.Or(p.PaperWords[value], value)
	}
	return value
}

// phrase returns a text such as "β = 1.8". It is empty if the value is empty.
func (p *Parameter) phrase(value string) string {
	if value = p.reword(value); p.IsBare || value == "" {
		return value
	}
	return p.Symbol + " = " + value
}

// Parameters is a list of parameters, in the order in which they sort rows.
type Parameters []*Parameter

// Describe lists a row's values, as in "α = 0.5, β = 1.8".
func (ps Parameters) Describe(row int) string {
	parts := make([]string, len(ps))
	for i, p := range ps {
		parts[i] = p.phrase(p.Text(row))
	}
	return words.Phrases(parts...)
}

// Compare orders two rows by their values. Null comes first.
func (ps Parameters) Compare(a, b int) int {
	for _, p := range ps {
		// Nearly all values are numbers, for which this is faster than cmp.Compare alone.
		switch x, y := p.At(a), p.At(b); {
		case x < y:
			return -1
		case x > y:
			return 1
		case x != y && math.IsNaN(x) != math.IsNaN(y):
			return cmp.Compare(x, y)
		}
	}
	return 0
}

// Groups cuts sorted rows into runs that share all these parameters.
func (ps Parameters) Groups(rows []int) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		for from, to := 0, 0; from < len(rows); from = to {
			for to++; to < len(rows) && ps.Compare(rows[from], rows[to]) == 0; {
				to++
			}
			if !yield(rows[from:to]) {
				return
			}
		}
	}
}

// Filter returns the parameters that keep accepts.
func (ps Parameters) Filter(keep func(*Parameter) bool) Parameters {
	return slices.DeleteFunc(slices.Clone(ps), func(p *Parameter) bool { return !keep(p) })
}

// Without returns all but the given parameters.
func (ps Parameters) Without(others ...*Parameter) Parameters {
	return ps.Filter(func(p *Parameter) bool { return !slices.Contains(others, p) })
}

// named returns the parameter with a name, or nil.
func (ps Parameters) named(name string) *Parameter {
	if i := slices.IndexFunc(ps, func(p *Parameter) bool { return p.Name == name }); i >= 0 {
		return ps[i]
	}
	return nil
}
