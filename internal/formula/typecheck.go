package formula

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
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

// typeChecker converts the syntax tree of a condition to nodes. It refuses likely mistakes, such as the 2 in "a == 1 or
// 2", and turns comparisons with words and lists into comparisons of numbers. Otherwise true is 1, false is 0, and any
// quantity but 0 is true, as in other formulas.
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

// isTruthOrBit reports whether the tree is true or false, or is a literal 0 or 1. As a whole condition or a whole
// branch of a condition, those literals can only mean false and true.
func (l *typeChecker) isTruthOrBit(tree ast.Node) bool {
	return l.isBit(tree) || l.kind(tree) == aTruth
}

func (l *typeChecker) isBit(tree ast.Node) bool {
	v, err := strconv.ParseFloat(l.name(tree), 64)
	return err == nil && (v == 0 || v == 1)
}

// canBeTruth reports whether an operand of parent may stand for true or false. A number that is the same for every job
// may not, since the user must have meant to compare something with it. The numbers 0 and 1 are exceptions, but not in
// "a == 0 or 1" or "a == (0 or 1)".
func (l *typeChecker) canBeTruth(operand, parent ast.Node) bool {
	switch kind := l.kind(operand); {
	case kind != aNumber:
		return kind == aTruth
	case !l.isBit(operand):
		return l.usesVariable(operand)
	}
	before := l.comparisonBefore(operand, parent)
	return l.usesVariable(parent) && (before == nil || !isEquality(before))
}

func (l *typeChecker) usesVariable(tree ast.Node) bool {
	first, last := l.span(tree)
	return slices.ContainsFunc(l.tokens[first:last+1], func(t token) bool {
		return t.kind == tokenName && slices.Contains(l.graph.variables, l.graph.symbols.Canonical(t.text))
	})
}

func isEquality(t *ast.BinaryNode) bool { return t.Operator == "==" || t.Operator == "!=" }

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
		if name := l.name(t.Callee); name != listName && !isFunction(strings.ToLower(name)) && !l.graph.symbols.IsCurve(name) {
			return unknownFunction(name)
		}
	}
	for i, child := range children {
		switch kind := l.kind(child); {
		case i < truths && !l.canBeTruth(child, tree):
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
	if l.isFalseChain(t, right) {
		return nil, fmt.Errorf("%s is true or false, and cannot be compared with %s; join comparisons with the word and, as in a == b and b == c",
			l.quote(left), l.quote(right))
	}
	for i, side := range sides {
		other := sides[1-i]
		switch kind := l.kind(side); {
		case kind == aWord && isEquality(t) && l.words[l.name(side)] != nil:
			return l.comparableWord(side, other)
		case kind == aWord && isEquality(t) && l.words[l.name(other)] != nil:
		case kind == aWord, kind == aList:
			return nil, l.notNumberError(side)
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

// isFalseChain reports whether t looks like a chain, such as a == b == c or 1 < a == 2, but would compare the boolean
// result of its first part with right. Brackets around that part show that this is meant, and so does a > 1 == 0.
func (l *typeChecker) isFalseChain(t *ast.BinaryNode, right ast.Node) bool {
	left, ok := t.Left.(*ast.BinaryNode)
	if !ok || l.kind(left) != aTruth {
		return false
	}
	if _, last := l.bracketedSpan(left); l.tokens[last+1].kind == tokenClose {
		return false
	}
	return !isEquality(t) || (l.kind(right) != aTruth && (!l.isBit(right) || l.usesVariable(left.Right)))
}

// comparableWord converts a variable that holds a word, and a quoted word.
func (l *typeChecker) comparableWord(variable, word ast.Node) ([]*Node, error) {
	if !l.isQuoted(word) {
		return nil, l.notNumberError(variable)
	}
	left, errLeft := l.convert(variable, 0)
	right, errRight := l.wordNumber(word, l.words[l.name(variable)])
	return []*Node{left, right}, cmp.Or(errLeft, errRight)
}

// wordNumber converts a quoted word, or a choice between quoted words, to its index in words. Letter case is ignored,
// unless two words differ only in case.
func (l *typeChecker) wordNumber(tree ast.Node, words []string) (*Node, error) {
	if t, ok := tree.(*ast.ConditionalNode); ok {
		condition, err := l.convert(t.Cond, 0)
		yes, errYes := l.wordNumber(t.Exp1, words)
		no, errNo := l.wordNumber(t.Exp2, words)
		if err = cmp.Or(err, errYes, errNo); err != nil {
			return nil, err
		}
		return l.graph.choose(condition, yes, no), nil
	}
	var known []string
	for _, w := range words {
		known = append(known, quoteWord(w))
	}
	typed := l.name(tree)
	if position := slices.Index(known, typed); position >= 0 {
		if quoted, ok := tree.(*ast.IdentifierNode); ok {
			t := l.token(quoted)
			position = max(position, slices.Index(words, l.text[t.from+1:t.to-1]))
		}
		return l.graph.Number(float64(position)), nil
	}
	return nil, &UnknownNameError{Name: typed, Suggestion: l.graph.symbols.Suggest(typed, known), known: known[:min(len(known), mostSuggestedWords)]}
}
