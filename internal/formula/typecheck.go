package formula

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
)

// valueKind is what a part of a condition stands for.
type valueKind uint8

const (
	aNumber valueKind = iota
	aTruth
	aWord
	aList
)

// typeChecker converts the syntax tree of a condition to nodes. It refuses parts of the wrong kind,
// such as the 2 in "a == 1 or 2", and turns comparisons with words and lists into comparisons of
// numbers.
type typeChecker struct {
	*converter
	text    string
	words   map[string][]string
	checked map[ast.Node]bool
}

func (l *typeChecker) compile(tree ast.Node) (*Node, error) {
	l.checked = map[ast.Node]bool{}
	if err := l.check(tree, 0); err != nil {
		return nil, err
	}
	if !l.isTruthOrBit(tree) {
		return nil, l.notTruthError(tree, nil)
	}
	return l.convert(tree, 0)
}

func (l *typeChecker) kind(tree ast.Node) valueKind {
	switch t := tree.(type) {
	case *ast.IdentifierNode:
		if l.token(t).kind == tokenQuoted || l.words[l.name(t)] != nil {
			return aWord
		}
		if l.isTruthConstant(t) {
			return aTruth
		}
	case *ast.UnaryNode:
		if t.Operator == "not" {
			return aTruth
		}
	case *ast.BinaryNode:
		if op := binaryOps[t.Operator]; isComparison(op) || op == opAnd || op == opOr {
			return aTruth
		}
	case *ast.ConditionalNode:
		if l.isTruthOrBit(t.Exp1) && l.isTruthOrBit(t.Exp2) {
			return aTruth
		}
		if l.isQuoted(t) {
			return aWord
		}
	case *ast.CallNode:
		if l.name(t.Callee) == listName {
			return aList
		}
	}
	return aNumber
}

func isComparison(o op) bool {
	return o == opLess || o == opLessOrEqual || o == opEqual || o == opNotEqual
}

// name returns the canonical spelling of a single operand, or "" for a larger tree.
func (l *typeChecker) name(tree ast.Node) string {
	if t, ok := tree.(*ast.IdentifierNode); ok {
		return l.graph.symbols.Canonical(l.token(t).text)
	}
	return ""
}

// isQuoted reports whether the tree is a quoted word, or a ?: choice between quoted words.
func (l *typeChecker) isQuoted(tree ast.Node) bool {
	if t, ok := tree.(*ast.ConditionalNode); ok {
		return l.isQuoted(t.Exp1) && l.isQuoted(t.Exp2)
	}
	return strings.HasPrefix(l.name(tree), `"`)
}

func (l *typeChecker) isTruthConstant(tree ast.Node) bool {
	return l.name(tree) == "true" || l.name(tree) == "false"
}

// isTruthOrBit reports whether the tree is true or false, or is a literal 0 or 1. As a whole condition
// or a whole branch of one, those can only mean false and true.
func (l *typeChecker) isTruthOrBit(tree ast.Node) bool {
	return l.name(tree) == "0" || l.name(tree) == "1" || l.kind(tree) == aTruth
}

// check verifies, from the leaves up, that every operand is of the kind that its operator needs.
func (l *typeChecker) check(tree ast.Node, level int) error {
	if l.checked[tree] {
		return nil
	}
	if l.checked[tree] = true; level > MaxLevels {
		return errTooDeep
	}
	children, deeper := childrenOf(tree)
	for _, child := range children {
		if err := l.check(child, level+deeper); err != nil {
			return err
		}
	}
	truths := 0 // how many of the first children must be true or false
	switch t := tree.(type) {
	case *ast.IdentifierNode:
		if l.token(t).kind == tokenQuoted {
			return nil
		}
		_, err := l.convert(t, 0)
		return err
	case *ast.BinaryNode:
		switch op := binaryOps[t.Operator]; {
		case isComparison(op):
			return l.compare(t)
		case op == opAnd, op == opOr:
			truths = 2
		}
	case *ast.UnaryNode:
		if t.Operator == "not" {
			truths = 1
		}
	case *ast.ConditionalNode:
		truths = 1
	case *ast.CallNode:
		if name := l.name(t.Callee); name != listName && !isFunction(strings.ToLower(name)) {
			return unknownFunction(name)
		}
	}
	for i, child := range children {
		switch kind := l.kind(child); {
		case i < truths && kind != aTruth:
			return l.notTruthError(child, tree)
		case kind == aList, kind == aWord && l.kind(tree) != aList && l.kind(tree) != aWord:
			return l.notNumberError(child)
		}
	}
	return nil
}

// compare checks and converts a comparison, and stores the node in l.done, where convert finds it.
func (l *typeChecker) compare(t *ast.BinaryNode) error {
	rights := []ast.Node{t.Right}
	if l.kind(t.Right) == aList {
		rights = t.Right.(*ast.CallNode).Arguments
	}
	join := opOr
	if t.Operator == "!=" {
		join = opAnd
	}
	var all *Node
	for _, right := range rights {
		operands, err := l.comparable(t, t.Left, right)
		if err != nil {
			return err
		}
		n, err := l.combine(t, operands)
		if err != nil {
			return err
		}
		if all != nil {
			n = l.graph.binary(join, all, n)
		}
		all = n
	}
	l.done[t] = all
	return nil
}

// comparable converts the two sides of a comparison, if they are of one kind.
func (l *typeChecker) comparable(t *ast.BinaryNode, left, right ast.Node) ([]*Node, error) {
	sides := []ast.Node{left, right}
	isEquality := t.Operator == "==" || t.Operator == "!="
	for i, side := range sides {
		other := sides[1-i]
		_, isChoice := side.(*ast.ConditionalNode)
		switch kind := l.kind(side); {
		case kind == aWord && isEquality && l.words[l.name(side)] != nil:
			return l.comparableWord(side, other)
		case kind == aWord && isEquality && l.words[l.name(other)] != nil:
		case kind == aWord, kind == aList:
			return nil, l.notNumberError(side)
		case kind == aTruth && !isChoice && !l.isTruthConstant(side) && (l.kind(other) != aTruth || !isEquality):
			return nil, fmt.Errorf("%s is true or false, and cannot be compared with %s; join comparisons with the word and, as in a == b and b == c",
				l.quote(side), l.quote(other))
		}
	}
	operands := make([]*Node, len(sides))
	for i, side := range sides {
		var err error
		if operands[i], err = l.convert(side, 0); err != nil {
			return nil, err
		}
	}
	return operands, nil
}

// comparableWord converts a variable that holds a word, and a quoted word.
func (l *typeChecker) comparableWord(variable, word ast.Node) ([]*Node, error) {
	if !l.isQuoted(word) {
		return nil, l.notNumberError(variable)
	}
	var known []string
	for _, w := range l.words[l.name(variable)] {
		known = append(known, quoteWord(w))
	}
	left, errLeft := l.convert(variable, 0)
	right, errRight := l.wordNumber(word, known)
	return []*Node{left, right}, cmp.Or(errLeft, errRight)
}

// wordNumber converts a quoted word, or a choice between quoted words, to its index in known.
func (l *typeChecker) wordNumber(tree ast.Node, known []string) (*Node, error) {
	if t, ok := tree.(*ast.ConditionalNode); ok {
		condition, err := l.convert(t.Cond, 0)
		yes, errYes := l.wordNumber(t.Exp1, known)
		no, errNo := l.wordNumber(t.Exp2, known)
		if err = cmp.Or(err, errYes, errNo); err != nil {
			return nil, err
		}
		return l.graph.choose(condition, yes, no), nil
	}
	typed := l.name(tree)
	if position := slices.Index(known, typed); position >= 0 {
		return l.graph.Number(float64(position)), nil
	}
	return nil, &UnknownNameError{Name: typed, Suggestion: l.graph.symbols.Suggest(typed, known), known: known[:min(len(known), mostSuggestedWords)]}
}

// notTruthError explains that value is not true or false, although its parent needs it to be.
func (l *typeChecker) notTruthError(value, parent ast.Node) error {
	typed := l.quote(value)
	if comparison := l.comparisonBefore(value, parent); comparison != nil && l.isLiteral(value) {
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
	if l.isLiteral(value) {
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

// isLiteral reports whether the tree is made of numbers and quoted words alone.
func (l *typeChecker) isLiteral(tree ast.Node) bool {
	first, last := l.span(tree)
	return !slices.ContainsFunc(l.tokens[first:last+1], func(t token) bool { return t.kind == tokenName })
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
	first, last := l.span(tree)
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
	return excerpt(l.text[l.tokens[first-unopened].from:l.tokens[last+open].to])
}
