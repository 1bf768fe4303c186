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

// logic converts a condition. It refuses whatever would mean something else
// than it seems to, and converts the comparisons of words and lists itself.
type logic struct {
	*converter
	text    string
	words   map[string][]string
	checked map[ast.Node]bool
}

func (l *logic) compile(tree ast.Node) (*Node, error) {
	l.checked = map[ast.Node]bool{}
	if err := l.check(tree, 0); err != nil {
		return nil, err
	}
	if !l.isTruthOrBit(tree) {
		return nil, l.notTruthError(tree, nil)
	}
	return l.convert(tree, 0)
}

func (l *logic) kind(tree ast.Node) valueKind {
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

// name is the usual spelling of an operand, and empty for anything larger.
func (l *logic) name(tree ast.Node) string {
	if t, ok := tree.(*ast.IdentifierNode); ok {
		return l.graph.symbols.Canonical(l.token(t).text)
	}
	return ""
}

// isQuoted reports whether the tree is a quoted word, or a choice among such.
func (l *logic) isQuoted(tree ast.Node) bool {
	if t, ok := tree.(*ast.ConditionalNode); ok {
		return l.isQuoted(t.Exp1) && l.isQuoted(t.Exp2)
	}
	return strings.HasPrefix(l.name(tree), `"`)
}

func (l *logic) isTruthConstant(tree ast.Node) bool {
	return l.name(tree) == "true" || l.name(tree) == "false"
}

// isTruthOrBit also accepts 0 and 1, which as a whole condition, or a whole
// branch of one, can only mean false and true.
func (l *logic) isTruthOrBit(tree ast.Node) bool {
	return l.name(tree) == "0" || l.name(tree) == "1" || l.kind(tree) == aTruth
}

// check visits the tree from its leaves up.
func (l *logic) check(tree ast.Node, level int) error {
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

// compare checks a comparison, and leaves its node for convert to find.
func (l *logic) compare(t *ast.BinaryNode) error {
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
func (l *logic) comparable(t *ast.BinaryNode, left, right ast.Node) ([]*Node, error) {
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
func (l *logic) comparableWord(variable, word ast.Node) ([]*Node, error) {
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

// wordNumber converts a tree that isQuoted to a position among the known words.
func (l *logic) wordNumber(tree ast.Node, known []string) (*Node, error) {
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
		return l.graph.number(float64(position)), nil
	}
	return nil, &UnknownNameError{Name: typed, Suggestion: l.graph.symbols.Suggest(typed, known), known: known[:min(len(known), mostSuggestedWords)]}
}
