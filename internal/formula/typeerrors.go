package formula

import (
	"fmt"

	"github.com/expr-lang/expr/ast"
)

// This file builds the error messages of typeChecker, which quote parts of the condition as they were typed.

// notTruthError explains that value is not true or false, although its parent needs it to be.
func (l *typeChecker) notTruthError(value, parent ast.Node) error {
	typed := l.quote(value)
	if comparison := l.comparisonBefore(value, parent); comparison != nil && !l.usesVariable(value) {
		name := l.quote(comparison.Left)
		remedy := fmt.Sprintf("%s %s %s %s %s", l.quote(comparison), parent.(*ast.BinaryNode).Operator, name, comparison.Operator, typed)
		if in, ok := map[string]string{"==": "in", "!=": "not in"}[comparison.Operator]; ok {
			remedy += fmt.Sprintf(", or %s %s [%s, %s]", name, in, l.quote(comparison.Right), typed)
		}
		return fmt.Errorf("%s alone is not a condition; write %s", typed, remedy)
	}
	if l.kind(value) == aWord {
		return l.notNumberError(value)
	}
	if !l.usesVariable(value) {
		return fmt.Errorf("%s is a number, not a condition, which must be true or false; compare something with it, as in a == %[1]s, or list values, as in a in [%[1]s, 2]", typed)
	}
	return fmt.Errorf("%s is a quantity, not a condition, which must be true or false; compare it with something, as in %[1]s != 0", typed)
}

// comparisonBefore returns the comparison a == b if parent is "a == b or value", and otherwise nil.
func (l *typeChecker) comparisonBefore(value, parent ast.Node) *ast.BinaryNode {
	t, ok := parent.(*ast.BinaryNode)
	if !ok || t.Right != value {
		return nil
	}
	for t, ok = t.Left.(*ast.BinaryNode); ok; t, ok = t.Right.(*ast.BinaryNode) {
		if isComparison(binaryOps[t.Operator]) && l.kind(t.Right) != aList {
			return t
		}
	}
	return nil
}

func (l *typeChecker) notNumberError(value ast.Node) error {
	if l.kind(value) == aList {
		return fmt.Errorf("the list %s is not a number; use it only as in a in %[1]s", l.quote(value))
	}
	if words := l.words[l.name(value)]; len(words) > 0 {
		return fmt.Errorf("%s is a word, not a condition or a number; compare it with a quoted word by ==, != or in, as in %[1]s == '%s'", l.quote(value), words[0])
	}
	return fmt.Errorf("%s is a word, not a condition or a number; compare it by ==, != or in with a name that holds words, and write numbers and names without quotes", l.quote(value))
}

// span returns the indexes of the first and last tokens of a tree, ignoring outer brackets.
func (l *typeChecker) span(tree ast.Node) (first, last int) {
	if t, ok := tree.(*ast.IdentifierNode); ok {
		return position(t), position(t)
	}
	children, _ := childrenOf(tree)
	if t, ok := tree.(*ast.CallNode); ok {
		children = append([]ast.Node{t.Callee}, children...)
	}
	first, last = l.span(children[0])
	if len(children) > 1 {
		_, last = l.span(children[len(children)-1])
	}
	if _, ok := tree.(*ast.UnaryNode); ok {
		for first--; l.tokens[first].kind == tokenOpen; {
			first--
		}
	}
	return first, last
}

// quote returns the text of a tree, as the user typed it.
func (l *typeChecker) quote(tree ast.Node) string {
	first, last := l.bracketedSpan(tree)
	return excerpt(l.text[l.tokens[first].from:l.tokens[last].to])
}

// bracketedSpan widens a tree's span until its brackets pair up.
func (l *typeChecker) bracketedSpan(tree ast.Node) (first, last int) {
	first, last = l.span(tree)
	open, unopened := 0, 0
	for _, t := range l.tokens[first : last+1] {
		switch {
		case t.kind == tokenOpen:
			open++
		case t.kind == tokenClose && open > 0:
			open--
		case t.kind == tokenClose:
			unopened++
		}
	}
	return first - unopened, last + open
}
