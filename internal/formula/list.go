package formula

import (
	"fmt"
	"slices"
	"strings"
)

// listName names the call that stands for a list. No user can type it as a name.
const listName = "["

// markLists rewrites a in [b, c] as a == list(b, c), and not in likewise with !=.
// The word in is an operator only after a value, so it may still name an axis.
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
		"a not in [1, 2] for none of them, or 1 < a < 2 for those between", around(text, t))
}
