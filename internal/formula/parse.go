package formula

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/conf"
	"github.com/expr-lang/expr/parser"
)

// Parse adds a formula to the graph.
func (g *Graph) Parse(text string) (*Node, error) { return g.parse(text, nil) }

// expand parses a built-in formula, in which u and v stand for the given arguments.
func (g *Graph) expand(text string, arguments ...*Node) *Node {
	n, err := g.parse(text, arguments)
	if err != nil {
		panic(fmt.Sprintf("formula: the built-in %q is invalid: %v", text, err))
	}
	return n
}

// CheckSize refuses a formula that is too long or too deeply bracketed, without parsing it. Compile
// and Parse call it too.
func CheckSize(text string) error {
	if len(text) > MaxBytes {
		return fmt.Errorf("the formula has %d bytes, over the limit of %d KiB; shorten it", len(text), MaxBytes>>10)
	}
	depth := 0
	for _, c := range []byte(text) {
		switch c {
		case ')':
			depth--
		case '(':
			if depth++; depth > MaxLevels {
				return errTooDeep
			}
		}
	}
	return nil
}

func (g *Graph) parse(text string, arguments []*Node) (*Node, error) {
	if err := CheckSize(text); err != nil {
		return nil, err
	}
	tokens := scan(text)
	tree, err := g.syntaxTree(text, tokens)
	if err != nil {
		return nil, err
	}
	return newConverter(g, tokens, arguments).convert(tree, 0)
}

func (g *Graph) syntaxTree(text string, tokens []token) (ast.Node, error) {
	if err := g.checkOrder(text, tokens); err != nil {
		return nil, err
	}
	tree, err := parser.ParseWithConfig(forParser(tokens), &conf.Config{})
	if err != nil {
		// checkOrder has ruled out all other syntax errors than these two.
		if strings.Contains(err.Error(), "nesting depth") {
			return nil, errTooDeep
		}
		return nil, errors.New("? and : do not pair up; write condition ? a : b, and a range as { from = 1, to = 2, step = 0.5 }")
	}
	return tree.Node, nil
}

// forParser returns the text to give to the parser. Each operand is replaced by a placeholder with its
// token's index, so that no name is taken for a keyword and no number for an integer. The operand of
// "not" is bracketed, because the parser would bind "not" more tightly than a comparison.
func forParser(tokens []token) string {
	var out strings.Builder
	pending := []int{0} // brackets opened for not, at each depth
	for i, t := range tokens {
		depth := len(pending) - 1
		if t.kind == tokenClose || t.kind == tokenOperator && slices.Contains([]string{"and", "or", "?", ":", ","}, t.text) {
			out.WriteString(strings.Repeat(")", pending[depth]))
			pending[depth] = 0
		}
		switch {
		case t.kind == tokenOpen:
			pending = append(pending, 0)
		case t.kind == tokenClose:
			pending = pending[:depth]
		case t.kind != tokenOperator:
			t.text = "_" + strconv.Itoa(i)
		case t.text == "not":
			t.text = "not ("
			pending[depth]++
		}
		out.WriteString(t.text + " ")
	}
	return out.String() + strings.Repeat(")", pending[0])
}

// converter turns the parser's tree into nodes.
type converter struct {
	graph     *Graph
	tokens    []token
	arguments []*Node
	// done caches results, because in a < b < c the parser shares b between two comparisons.
	done map[ast.Node]*Node
}

func newConverter(g *Graph, tokens []token, arguments []*Node) *converter {
	return &converter{g, tokens, arguments, map[ast.Node]*Node{}}
}

var binaryOps = map[string]op{
	"+": opAdd, "-": opSub, "*": opMul, "/": opDiv, "^": opPow, "==": opEqual, "!=": opNotEqual,
	"<": opLess, ">": opLess, "<=": opLessOrEqual, ">=": opLessOrEqual, "and": opAnd, "&&": opAnd, "or": opOr,
}

func (c *converter) convert(tree ast.Node, level int) (*Node, error) {
	if n, ok := c.done[tree]; ok {
		return n, nil
	}
	if level > MaxLevels {
		return nil, errTooDeep
	}
	if t, ok := tree.(*ast.IdentifierNode); ok {
		return c.operand(c.token(t))
	}
	children, deeper := childrenOf(tree)
	operands := make([]*Node, len(children))
	for i, child := range children {
		var err error
		if operands[i], err = c.convert(child, level+deeper); err != nil {
			return nil, err
		}
	}
	n, err := c.combine(tree, operands)
	c.done[tree] = n
	return n, err
}

// childrenOf returns the operands of a tree, and what they add to the nesting level (0 or 1).
func childrenOf(tree ast.Node) (children []ast.Node, deeper int) {
	switch t := tree.(type) {
	case *ast.UnaryNode:
		children = []ast.Node{t.Node}
	case *ast.ConditionalNode:
		children = []ast.Node{t.Cond, t.Exp1, t.Exp2}
	case *ast.CallNode:
		children = t.Arguments
	case *ast.BinaryNode:
		children = []ast.Node{t.Left, t.Right}
		if t.Operator != "^" {
			return children, 0 // a long sum is not a deep one
		}
	}
	return children, 1
}

func (c *converter) combine(tree ast.Node, operands []*Node) (*Node, error) {
	g := c.graph
	switch t := tree.(type) {
	case *ast.UnaryNode:
		switch t.Operator {
		case "-":
			return g.Neg(operands[0]), nil
		case "not":
			return g.binary(opNot, operands[0], nil), nil
		}
		return operands[0], nil
	case *ast.BinaryNode:
		if t.Operator[0] == '>' {
			slices.Reverse(operands)
		}
		return g.binary(binaryOps[t.Operator], operands[0], operands[1]), nil
	case *ast.ConditionalNode:
		return g.choose(operands[0], operands[1], operands[2]), nil
	case *ast.CallNode:
		if callee, ok := t.Callee.(*ast.IdentifierNode); ok {
			return g.callByName(c.token(callee).text, operands)
		}
	}
	return nil, errors.New("this is not arithmetic")
}

func (c *converter) token(placeholder *ast.IdentifierNode) token {
	return c.tokens[position(placeholder)]
}

// position returns the index of the token that a placeholder stands for; see forParser.
func position(placeholder *ast.IdentifierNode) int {
	i, _ := strconv.Atoi(placeholder.Value[1:])
	return i
}

func (c *converter) operand(t token) (*Node, error) {
	g := c.graph
	if t.kind == tokenNumber {
		v, err := strconv.ParseFloat(strings.ReplaceAll(t.text, "_", ""), 64)
		if err != nil {
			return nil, fmt.Errorf("%s is too large for a float64, which ends near 1.8e308", excerpt(t.text))
		}
		return g.Number(v), nil
	}
	if i := slices.Index([]string{"u", "v"}, t.text); i >= 0 && i < len(c.arguments) {
		return c.arguments[i], nil
	}
	name := g.symbols.Canonical(t.text)
	if v, ok := constants[name]; ok {
		return g.Number(v), nil
	}
	if i := slices.Index(g.variables, name); i >= 0 {
		return g.variable(i), nil
	}
	if g.symbols.IsCurve(name) {
		return nil, fmt.Errorf("%s is a curve; give it an argument in brackets, as in %[1]s(t)", name)
	}
	if isFunction(strings.ToLower(name)) {
		return nil, fmt.Errorf("%s is a function; give it an argument in brackets, as in %[1]s(1)", name)
	}
	return nil, g.symbols.unknownName(name, g.variables)
}

// isValue reports whether name is a variable or a constant.
func (g *Graph) isValue(name string) bool {
	name = g.symbols.Canonical(name)
	_, constant := constants[name]
	return constant || slices.Contains(g.variables, name)
}

func (g *Graph) callByName(typed string, arguments []*Node) (*Node, error) {
	name := strings.ToLower(typed)
	if name == dirac.name {
		return g.pointMass(arguments)
	}
	if g.symbols.IsCurve(name) {
		return g.callCurve(name, arguments)
	}
	if !isFunction(name) {
		return nil, unknownFunction(typed)
	}
	if op, ok := map[string]op{"min": opMin, "max": opMax}[name]; ok {
		if len(arguments) < 2 {
			return nil, fmt.Errorf("%s takes two or more arguments, as in %[1]s(a, b)", name)
		}
		n := arguments[0]
		for _, next := range arguments[1:] {
			n = g.binary(op, n, next)
		}
		return n, nil
	}
	shorthand, isShorthand := shorthands[name]
	switch want := max(shorthand.arguments, 1); {
	case len(arguments) > want:
		return nil, fmt.Errorf("%s has %d arguments but takes %d; if one comma is a decimal comma, write a point", name, len(arguments), want)
	case len(arguments) < want:
		return nil, fmt.Errorf("%s takes two arguments, as in %[1]s(a, b)", name)
	case isShorthand:
		return g.expand(shorthand.formula, arguments...), nil
	}
	return g.call(name, arguments[0]), nil
}
