package formula

import (
	"maps"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/fracsweep/sweep/internal/text/decimal"
)

// Condition is a compiled formula that is true or false, such as selects points
// of a grid or rows of a table. It is safe for concurrent use.
//
// It is stricter than a Formula, in that a number is never taken for true or
// false. It is also more forgiving: numbers that print alike compare alike.
type Condition struct{ formula Formula }

const mostSuggestedWords = 20

// CompileCondition parses text, in which the given variables may occur. A
// variable that is a key of words holds one of those words and not a number, as in
// scheme == 'wsgd'. Its value is the position of the word; letter case is ignored.
func (s Symbols) CompileCondition(text string, variables []string, words map[string][]string) (*Condition, error) {
	text = norm.NFC.String(text)
	if err := CheckSize(text); err != nil {
		return nil, err
	}
	tokens, err := markLists(text, scan(text))
	if err != nil {
		return nil, err
	}
	// As variables, the words are suggested to those who forget their quotes.
	variables = slices.Clone(variables)
	for _, name := range slices.Sorted(maps.Keys(words)) {
		for _, word := range words[name][:min(len(words[name]), mostSuggestedWords)] {
			if !slices.Contains(variables, quoteWord(word)) {
				variables = append(variables, quoteWord(word))
			}
		}
	}
	graph := s.NewGraph(variables)
	tree, err := graph.syntaxTree(text, tokens)
	if err != nil {
		return nil, err
	}
	l := logic{converter: newConverter(graph, tokens, nil), text: text, words: words}
	root, err := l.compile(tree)
	if err != nil {
		return nil, err
	}
	return &Condition{Formula{steps: flatten(root), uses: graph.Uses(root), forgiving: true}}, nil
}

// Holds reports whether the condition is true, given the values of the variables
// in the order that CompileCondition had them.
func (c *Condition) Holds(values []float64) bool {
	v := c.formula.Eval(values)
	return v != 0 && !math.IsNaN(v)
}

// Uses reports whether the variable occurs in the condition.
func (c *Condition) Uses(name string) bool { return c.formula.Uses(name) }

// AllOf writes the condition that holds where all the given ones do. Empty
// ones are left out.
func AllOf(conditions []string) string {
	conditions = slices.DeleteFunc(slices.Clone(conditions), func(c string) bool { return c == "" })
	if len(conditions) < 2 {
		return strings.Join(conditions, "")
	}
	return "(" + strings.Join(conditions, ") and (") + ")"
}

// applyForgiving applies an operation whose result round-off could decide, without
// that round-off. It returns false where the plain result will do.
func (o *operation) applyForgiving(a, b float64) (result float64, ok bool) {
	switch {
	case o.op == opAdd:
		return decimal.Sum(a, b), true
	case o.op == opSub:
		return decimal.Sum(a, -b), true
	case isComparison(o.op) && decimal.Alike(a, b):
		return o.apply(b, b, 0), true
	case o.op == opCall && slices.Contains([]string{"floor", "ceil", "round"}, o.function.name):
		if half := math.Round(2*a) / 2; decimal.Alike(a, half) {
			return o.function.portable(half), true
		}
	}
	return 0, false
}
