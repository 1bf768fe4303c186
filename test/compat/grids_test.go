//go:build release

package compat

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// trial is a generated grid, with the commands to run on it.
type trial struct {
	grid, data string
	// submit has the flags of submit, and reports those of each report.
	submit  []string
	reports [][]string
}

func (t trial) fits() bool { return strings.Contains(t.grid, "fit = true") }

// generator makes trials. They are mostly valid, and a release decides which are.
type generator struct {
	*rand.Rand
	// first limits the generator to what the first release had.
	first bool
	// tables holds the lines of the grid file, by table. The top of the file is "".
	tables map[string][]string
	data   string
}

func newGenerator(seed uint64) *generator {
	return &generator{Rand: rand.New(rand.NewPCG(seed, 0)), tables: map[string][]string{}}
}

func (g *generator) oneOf(choices ...string) string { return choices[g.IntN(len(choices))] }
func (g *generator) oneIn(n int) bool               { return g.IntN(n) == 0 }

// add writes one of the choices into a table.
func (g *generator) add(table string, choices ...string) {
	g.tables[table] = append(g.tables[table], g.oneOf(choices...))
}

// sometimes calls add one time in n.
func (g *generator) sometimes(n int, table string, choices ...string) {
	if g.oneIn(n) {
		g.add(table, choices...)
	}
}

func (g *generator) text() string {
	text := strings.Join(g.tables[""], "\n") + "\n"
	for _, table := range []string{"problem", "problem.y", "problem.z", "observe", "grid", "refine", "labels"} {
		if lines := g.tables[table]; lines != nil {
			text += "[" + table + "]\n" + strings.Join(lines, "\n") + "\n"
		}
	}
	return text
}

// ownNames are names for a user's axis. Most mean something in a later release than the first, which must not
// take them from a grid that had them.
var ownNames = strings.Fields(`a Pe κ i j u u_x y z w in periodic velocity left reaction origin dirac misfit samples weight
	region flux immobile program job model memory steady lower upper outflow euler halve curve value state axis seed
	exact_error edge_correction time_order missing capacity`)

func generateTrial(seed uint64) trial {
	g := newGenerator(seed)
	g.first = g.oneIn(3)
	dimensions, own, exact := 1, g.oneOf(ownNames...), true
	if !g.first {
		dimensions = []int{1, 1, 1, 2, 2, 3}[g.IntN(6)]
	}
	if dimensions == 1 && g.oneIn(4) {
		g.add("", `problem = "diffusion"`, `problem = "advection-dispersion"`, `problem = "Free-Decay"`)
		g.add("grid", "alpha = 0.4", "α = [0.1, 0.9]")
		g.add("grid", fmt.Sprintf(`t_end = "%s/2"`, own), fmt.Sprintf(`k_beta = "%s"`, own))
	} else {
		exact = g.problem(dimensions, own)
	}
	g.settings(dimensions, exact)
	g.axes(dimensions, own)
	t := trial{grid: g.text(), data: g.data}
	if g.oneIn(3) {
		t.submit = strings.Fields(g.oneOf("--workers 1", "--workers=3", "--memory 200MiB", "--overwrite", "--checkpoint 0", "--max-failures 1000", "--ack-wait 5s"))
	}
	for range 3 {
		t.reports = append(t.reports, g.reportFlags())
	}
	return t
}

// problem writes a [problem] table that uses the axis own, and reports whether it has an exact solution.
func (g *generator) problem(dimensions int, own string) (exact bool) {
	var factors []string
	for _, x := range []string{"x", "y", "z"}[:dimensions] {
		factor := g.oneOf("(X*(1 - X))^2", "(X*(1 - X))^4", "X*(1 - X)", "sin(pi*X)", "X^3*(1 - X)^2*exp(X)")
		factors = append(factors, strings.ReplaceAll(factor, "X", x))
	}
	shape := strings.Join(factors, " * ")
	if dimensions > 1 {
		g.add("problem", fmt.Sprint("dimensions = ", dimensions))
		g.sometimes(2, "problem.y", "beta = 1.3", "beta = 2", `cells = "cells/2"`, `k_beta = "2*k_beta"`, "velocity = 0.5", "left = 1", `riesz = "1 + x*y"`)
	}
	if dimensions > 2 {
		g.sometimes(2, "problem.z", "beta = 1.7", "cells = 4", "right = 0.5")
	}
	switch exact = g.oneIn(2); {
	case exact:
		g.add("problem", fmt.Sprintf("exact = \"%s * %s * %s\"\nsource = \"auto\"", own, g.oneOf("exp(-t)", "(1 + t^2)", "cos(3*t)", "t^2"), shape))
	case dimensions == 1 && !g.first && g.oneIn(3): // An end that is not 0 needs a derivative that does not start there.
		g.add("problem", fmt.Sprintf(`initial = "%s * x^2"`, own))
		g.add("problem", fmt.Sprintf("left = 1\nboundary = \"%s * x * cos(t)\"", own), fmt.Sprintf("left = 0.5\nboundary = \"%s * x\"", own))
		g.sometimes(2, "problem", "velocity = 0.4")
		return false
	default:
		rough := g.oneOf("(0.3 < x < 0.7 ? 1 : 0)", "abs(x - 0.4)", "exp(-20*(x - 0.5)^2)", "sqrt(x - 0.2)", "1")
		if !g.first && g.oneIn(3) {
			rough = "dirac(x - 0.45)"
		}
		g.add("problem", fmt.Sprintf(`initial = "%s * %s"`, own, g.oneOf(shape, shape, rough)))
		g.sometimes(2, "problem", `source = "x*t"`, `source = "sin(x*t)"`, `source = "t < 0.3 ? 1 : 0"`, `source = "beta*cos(x - t)"`, "source = 1")
		g.sometimes(4, "problem", "length = 2", `length = "pi/2"`)
	}
	g.sometimes(3, "grid", "alpha = 0.6\nk_alpha = 0.3", "alpha = [0.2, 0.8]\nk_alpha = 1")
	g.sometimes(2, "grid", "k_beta = 0.1", "k_beta = 2", `k_beta = "1/beta^2"`)
	g.sometimes(2, "grid", "t_end = 0.5", "t_end = 0.7", "t_end = 2")
	if g.first {
		return exact
	}
	g.sometimes(3, "problem", "velocity = 0.7", "velocity = -1", `velocity = "1 + x"`, `velocity = "cos(t)"`)
	g.sometimes(3, "problem", "left = 1", "right = 1", "left = 0.3\nright = 0.7", `riesz = "1 + x"`, "left = \"1 + t\"\nriesz = 0.5")
	g.sometimes(3, "problem", `reaction = "-0.5*u"`, `reaction = "u*(1 - u)"`, `reaction = "u - u^3"`, `reaction = "-x*u"`, `reaction = "sin(u)*t"`)
	if !exact {
		g.sometimes(5, "problem", "origin = -0.25")
	}
	return exact
}

func (g *generator) settings(dimensions int, exact bool) {
	g.sometimes(3, "", "profile = true")
	g.sometimes(4, "", `method = "march"`, `method = "dense"`, `method = "projection"`)
	if dimensions == 3 || g.oneIn(3) {
		g.add("", "richardson = false")
	} else if !g.first {
		g.sometimes(3, "", "richardson = [1, 2]")
	}
	if g.first {
		return
	}
	g.sometimes(4, "", `time_rule = "midpoint"`, `time_rule = "mean"`)
	g.sometimes(5, "", "damped_steps = 0", "damped_steps = 1", "damped_steps = 100")
	g.sometimes(6, "labels", `x = "distance (m)"`, `u = "C & <D>"`)
	if exact {
		g.sometimes(4, "", "peak_error = true")
	}
	if dimensions > 1 {
		g.sometimes(3, "", `splitting = "adi"`)
	}
}

// axes writes the rest of [grid], and perhaps observations and a search.
func (g *generator) axes(dimensions int, own string) {
	key, search := fmt.Sprintf("%q", own), ""
	if !g.first && dimensions < 3 {
		search = g.oneOf("fit", "samples", "refine", "", "", "", "", "")
	}
	if search == "fit" || (!g.first && g.oneIn(3)) {
		g.observe(dimensions, search == "fit" || g.oneIn(2))
	}
	switch search {
	case "fit":
		g.add("grid", key+" = { from = 0.2, to = 3, fit = true }", key+" = { from = 0.1, to = 10, log = true, fit = true, start = 1 }")
	case "samples":
		g.add("", "samples = 3")
		g.add("grid", key+" = { from = 0.5, to = 2 }", key+" = { from = 0.1, to = 10, log = true }")
	default:
		g.add("grid", key+" = 1", key+" = [0.5, 2]", key+` = "beta - 0.9"`, key+" = { from = 1, to = 1.3, step = 0.3 }")
	}
	g.add("grid", "beta = 1.5", "beta = 2", "beta = [1.2, 2]", "Beta = [1.1, 1.8]", "beta = { from = 1.3, to = 1.9, count = 2 }")
	g.sometimes(4, "grid", `scheme = "grunwald"`, `scheme = ["wsgd", "centered"]`)
	switch {
	case search == "refine":
		g.add("refine", "tolerance = 1e-2\nmax_cells = 32", "tolerance = 1e-5\nmax_cells = 16")
		fallthrough
	case search == "fit":
		g.add("grid", "cells = 4", "cells = 4\nsteps = 3")
	case dimensions > 1:
		g.add("grid", "cells = [4, 8]", "cells = [4, 6, 8]\nsteps = 4", "cells = 4\nsteps = [2, 4, 8]")
	default:
		g.add("grid", "cells = [8, 16, 32]", `h = { from = "1/8", to = "1/64", factor = 0.5 }`, "h = [0.13, 0.06, 0.03]\ntau = \"h/2\"",
			"cells = [8, 16, 32]\ntau = [\"h\", \"h^2\"]", "cells = 32\nsteps = [4, 8, 16]", "cells = [10, 20, 40]\nsteps = 200")
	}
}

func (g *generator) observe(dimensions int, measured bool) {
	coordinates := []string{"x", "y", "z"}[:dimensions]
	if !measured {
		for _, x := range coordinates {
			g.add("observe", x+" = 0.5", x+" = [0.31, 0.75]")
		}
		g.sometimes(2, "observe", "t = 0.25", "t = { from = 0.05, to = 0.25, step = 0.1 }")
		return
	}
	separator := g.oneOf(",", ";", "\t", " ")
	g.data = strings.Join(slices.Concat(coordinates, []string{"t", "Dye"}), separator) + "\n"
	for range 12 {
		var cells []string
		for range coordinates {
			cells = append(cells, g.oneOf("0.25", "0.4", "0.7"))
		}
		t := 0.02 + 0.08*g.Float64()
		cells = append(cells, fmt.Sprintf("%.3f", t), fmt.Sprintf("%.4f", math.Exp(-t)*(0.05+0.01*g.NormFloat64())))
		g.data += strings.Join(cells, separator) + "\n"
	}
	g.add("observe", "file = \"data.csv\"\nu = \"Dye\"", "file = \"data.csv\"\nu = \"2*dye\"")
	g.sometimes(3, "observe", `weight = "1/t"`, `where = "t > 0.03"`)
}

func (g *generator) reportFlags() []string {
	flags := []string{"--format", g.oneOf("json", "json", "json", "json", "json", "csv", "text", "markdown", "latex", "html")}
	for _, choices := range [][]string{
		{"--stage rem1", "--stage rem2"},
		{"--norm l2", "--norm signed", "--norm max", "--norm peak"},
		{"--by h", "--by tau", "--by both"},
		{"--where beta>1.25", "--where cells<=16", "--all", "--log"},
		{"--expect-order 2", "--expect-order 1", "--expect-order 2 --tolerance 0.5"},
	} {
		if g.oneIn(4) {
			flags = append(flags, strings.Fields(g.oneOf(choices...))...)
		}
	}
	return flags
}
