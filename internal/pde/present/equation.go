package present

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/solver"
)

// equation writes out the equation that was solved, with the terms of every direction. It is empty
// for the paper's equation on an interval, which the parameters describe in full.
func (pr *presenter) equation() string {
	isSet := func(key string) bool { return pr.study.Settings["problem."+key] != "" }
	if !pr.isBox && !pr.study.FluxForm() && !pr.study.Stores() && !slices.ContainsFunc([]string{"velocity", "left", "right", "riesz", "reaction"}, isSet) {
		return ""
	}
	var terms string
	for _, coordinate := range coordinates[:pr.study.Dimensions()] {
		terms += pr.termsAlong(coordinate)
	}
	var ends string
	if pr.study.FluxForm() {
		terms, ends = "−∂F/∂x", pr.fluxAndEnds()
	}
	if isSet("reaction") {
		terms += " + " + inParentheses(pr.study.Text("problem.reaction"))
	}
	if source := pr.study.Text("problem.source"); source != "" && source != "0" {
		terms += " + source"
	}
	left, where := pr.leftSide()
	return "The equation is " + left + " = " + strings.TrimPrefix(strings.TrimSpace(terms), "+ ") + where + ends + "."
}

// termsAlong writes the derivatives along one coordinate, each after its sign.
func (pr *presenter) termsAlong(x string) (terms string) {
	table := "problem."
	if x != coordinates[0] {
		table += x + "."
	}
	hasOwn := func(name string) bool { return pr.study.Settings[table+name] != "" }
	symbol := func(name, ofX string) string {
		if hasOwn(name) {
			return "(" + x + "." + ofX + ")"
		}
		return ofX
	}
	add := func(sign, factor, weight, derivative string) {
		if weight == "0" {
			return
		}
		if weight != "1" {
			factor += inParentheses(weight) + "·"
		}
		terms += " " + sign + " " + factor + derivative
	}
	derivative := func(order, variable string) string { return "∂^" + order + " u/∂" + variable + "^" + order }

	hasAlphaTerm := slices.ContainsFunc(pr.kAlpha.Column, func(k float64) bool { return k != 0 })
	if hasOwn("k_alpha") {
		hasAlphaTerm = pr.study.Text(table+"k_alpha") != "0"
	}
	if hasAlphaTerm {
		add("+", symbol("k_alpha", "Kα")+"·", "1", derivative(symbol("alpha", "α"), "|"+x+"|"))
	}
	for _, side := range [][2]string{{"riesz", "|" + x + "|"}, {"left", x}, {"right", "(−" + x + ")"}} {
		add("+", symbol("k_beta", "Kβ")+"·", pr.study.Text(table+side[0]), derivative(symbol("beta", "β"), side[1]))
	}
	add("−", "", pr.study.Text(table+"velocity"), "∂u/∂"+x)
	return terms
}

// fluxAndEnds completes the equation in flux form with its flux and its two ends.
func (pr *presenter) fluxAndEnds() string {
	var flux string
	add := func(sign, key, factor, term string) {
		switch weight := pr.study.Text("problem." + key); weight {
		case "0":
		case "1":
			flux += " " + sign + " " + factor + term
		default:
			flux += " " + sign + " " + factor + inParentheses(weight) + "·" + term
		}
	}
	add("+", "velocity", "", "u")
	if slices.ContainsFunc(pr.beta.Column, func(beta float64) bool { return beta != 2 }) {
		add("+", "riesz", "Kβ·", "(I₊^(2−β) + I₋^(2−β)) ∂u/∂x / (2 cos(πβ/2))")
		add("−", "left", "Kβ·", "I₊^(2−β) ∂u/∂x")
		add("−", "right", "Kβ·", "I₋^(2−β) ∂u/∂x")
	} else {
		for _, key := range []string{"riesz", "left", "right"} {
			add("−", key, "Kβ·", "∂u/∂x")
		}
	}
	var ends [2]string
	for end := range ends {
		given := "0"
		if paths := pr.study.EndSettings(end); paths != nil {
			given = inParentheses(pr.study.Text(paths[0]))
		}
		ends[end] = [...]string{solver.ValueEnd: "u = " + given, solver.FluxEnd: "the entering flux " + given, solver.OutflowEnd: "an outflow"}[pr.study.EndKind(end)]
	}
	if rest, isNegative := strings.CutPrefix(flux, " − "); isNegative {
		flux = "−" + rest
	}
	return ". The flux is F = " + cmp.Or(strings.TrimPrefix(flux, " + "), "0") + ", with " + ends[0] + " at the lower end and " + ends[1] + " at the upper"
}

// inParentheses puts a formula on one line, and encloses it unless it is a single name or number.
func inParentheses(formula string) string {
	formula = strings.Join(strings.Fields(formula), " ")
	if strings.ContainsAny(formula, " +-*/^<>=?!&|") {
		return "(" + formula + ")"
	}
	return formula
}
