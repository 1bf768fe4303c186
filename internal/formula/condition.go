package formula

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Condition is a compiled formula that is true or false. It is safe for concurrent use.
//
// It differs from a Formula in two ways. Likely mistakes such as a == 1 or 2 are refused (typecheck.go), and round-off
// does not decide a comparison, so that 0.1 + 0.2 == 0.3 holds (tolerant.go).
type Condition struct{ formula Formula }

const mostSuggestedWords = 20

// CompileCondition parses text, in which the given variables may occur. words lists the possible words of each variable
// that holds a word, as in scheme == 'wsgd'. The value of such a variable is its word's index in that list. Letter case
// is ignored, unless two words differ only in case.
func (s Symbols) CompileCondition(text string, variables []string, words map[string][]string) (*Condition, error) {
	text = norm.NFC.String(text)
	if err := CheckSize(text); err != nil {
		return nil, err
	}
	tokens, err := markLists(text, scan(text))
	if err != nil {
		return nil, err
	}
	// Add the quoted words as variables, so that they are suggested to a user who forgets the quotes.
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
	l := typeChecker{converter: newConverter(graph, tokens, nil), text: text, words: words}
	root, err := l.compile(tree)
	if err != nil {
		return nil, err
	}
	return &Condition{Formula{steps: flatten(root), uses: graph.Uses(root)}}, nil
}

// Holds reports whether the condition is true for these values of its variables.
func (c *Condition) Holds(values []float64) bool {
	v := evalTolerant(c.formula.steps, values)
	return v != 0 && !math.IsNaN(v)
}

// Uses reports whether the variable occurs in the condition.
func (c *Condition) Uses(name string) bool { return c.formula.Uses(name) }

// AllOf joins conditions with "and", skipping empty ones.
func AllOf(conditions []string) string {
	conditions = slices.DeleteFunc(slices.Clone(conditions), func(c string) bool { return c == "" })
	if len(conditions) < 2 {
		return strings.Join(conditions, "")
	}
	return "(" + strings.Join(conditions, ") and (") + ")"
}

// listName is the name of the pseudo-function whose arguments are a list. Users cannot type it.
const listName = "["

// markLists rewrites "a in [b, c]" as "a == list(b, c)", and "not in" likewise with !=. The word "in"
// is an operator only after a value, so that an axis may still have that name.
func markLists(text string, tokens []token) ([]token, error) {
	var out []token
	open := 0
	for i := 0; i < len(tokens); i++ {
		t := tokens[i]
		comparison, bracket := "==", i+1
		if t.kind == tokenOperator && t.text == "not" && bracket < len(tokens) {
			comparison, bracket = "!=", i+2
		}
		switch {
		case t.text == "]" && open > 0:
			open--
			out = append(out, token{tokenClose, ")", t.from, t.to})
		case !isIn(tokens[bracket-1]) || len(out) == 0 || !endsValue(out[len(out)-1]):
			if t.text == "[" && slices.ContainsFunc(tokens[i:], func(t token) bool { return t.text == "," }) {
				return nil, listError(text, t)
			}
			out = append(out, t)
		case bracket == len(tokens) || tokens[bracket].text != "[":
			return nil, listError(text, t)
		default:
			b := tokens[bracket]
			out = append(out, token{tokenOperator, comparison, t.from, tokens[bracket-1].to},
				token{tokenName, listName, b.from, b.from}, token{tokenOpen, "(", b.from, b.to})
			open, i = open+1, bracket
		}
	}
	if open > 0 {
		return nil, listError(text, tokens[len(tokens)-1])
	}
	return out, nil
}

func isIn(t token) bool { return t.kind == tokenName && strings.EqualFold(t.text, "in") }

func endsValue(t token) bool {
	return t.kind != tokenOperator && t.kind != tokenOpen && t.kind != tokenStray
}

func listError(text string, t token) error {
	return fmt.Errorf("%s is neither a list nor an interval as conditions write them; write a in [1, 2] for one of these values, "+
		"a not in [1, 2] for none of them, or 1 < a < 2 for those between", quoteNear(text, t))
}
