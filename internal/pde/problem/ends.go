package problem

import (
	"cmp"
	"slices"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver"
)

// EndTables names the tables under [problem] for the lower and the upper end of an interval.
var EndTables = [2]string{"lower", "upper"}

// EndKeys names the key of such a table for each solver.EndKind. In a Text, an outflow is "1".
var EndKeys = [...]string{solver.ValueEnd: "value", solver.FluxEnd: "flux", solver.OutflowEnd: "outflow"}

// end is the compiled condition at one end. Its field is nil for an outflow, and for an end without a table.
type end struct {
	kind solver.EndKind
	*field
	// overTime evaluates the field at many times.
	overTime *formula.Program
}

// compileEnds sets the template's ends, if either has a table.
func (c *compiler) compileEnds(fields map[string]*field) {
	for i, table := range EndTables {
		for kind, key := range EndKeys {
			f := fields[table+"."+key]
			if f == nil {
				continue
			}
			c.ends = cmp.Or(c.ends, new([2]end))
			e := &c.ends[i]
			if e.kind = solver.EndKind(kind); e.kind == solver.OutflowEnd || f.root.IsZero() {
				continue
			}
			if f.root.Varies(formula.X) {
				c.err = cmp.Or(c.err, refuse(f.key, "it uses x, but holds at one end only; write it as a formula of t and the axes"))
			}
			e.field, e.overTime = f, c.graph.Program(f.root, formula.T)
			f.inTime = c.graph.Switches(formula.T, f.root)
		}
	}
}

// isFed reports whether a value or a flux at an end may be other than 0.
func (t *Template) isFed() bool {
	return t.ends != nil && (t.ends[0].field != nil || t.ends[1].field != nil)
}

// checkFluxSource refuses to derive a source in flux form if a coefficient varies along x, because the
// derivation leaves out the coefficient's own derivative.
func (c *compiler) checkFluxSource() error {
	for _, f := range c.variableCoefficients() {
		if c.ends != nil && c.text["source"] == Auto && f.root.Varies(formula.X) {
			return refuse("source", `"auto" cannot derive a source in flux form while %s depends on x; %s`, f.key, typeItOut)
		}
	}
	return nil
}

// bindEnds returns the conditions at the ends. It refuses an exact solution that breaks them.
func (b *binding) bindEnds(exact *boundField) (*[2]solver.End, error) {
	ends := new([2]solver.End)
	for i, e := range b.ends {
		if ends[i].Kind = e.kind; e.field != nil {
			bound, x := e.overTime.Bind(b.values), b.at(0, float64(i))
			ends[i].Func = func(dst, times []float64) error {
				bound.Eval(dst, times, 0)
				if k := kernel.FirstNonFinite(dst[:len(times)]); k >= 0 {
					return e.checkFinite(dst[k:k+1], formula.Nodes{{x}}, times[k])
				}
				return nil
			}
			if err := ends[i].Func(make([]float64, 4), probes(4, 0, b.tEnd)); err != nil {
				return nil, refuse(e.key, "%w; correct the formula, or leave such points out with where", err)
			}
			var err error
			if ends[i].Breaks, err = b.switchTimes(e.inTime); err != nil {
				return nil, refuse(e.key, "%w; shorten t_end, or replace the fast switching by its average", err)
			}
		}
		if exact == nil {
			continue
		}
		if err := exact.checkEnd(i, &ends[i]); err != nil {
			return nil, err
		}
	}
	return ends, nil
}

// checkEnd refuses an exact solution that differs from the value at an end, or for which no source can be derived.
func (f *boundField) checkEnd(i int, e *solver.End) error {
	near, x := formula.Nodes{f.nearEnd(0, i)}, f.at(0, float64(i))
	if f.derived != nil && e.Kind != solver.ValueEnd && f.directions[0].Beta < 2 {
		return refuse("source", `for beta below 2, "auto" cannot derive the source at an end with a flux or an outflow; %s`, typeItOut)
	}
	times := slices.DeleteFunc(f.timesToCheck(), func(t float64) bool { return t == 0 })
	values := make([]float64, len(times))
	if e.Func != nil && e.Kind == solver.ValueEnd && e.Func(values, times) != nil {
		return nil // The solver reports a value that is not finite.
	}
	for k, t := range times {
		u := f.sample(near, t)
		isZero := f.vanishes(u)
		if f.derived != nil && !isZero && f.derivativeFrom(i) != "" {
			return refuse("exact", `it is %.6g at x = %g, t = %.6g, where %s starts, and source = "auto" needs 0 there; %s`,
				atEnd(u), x, t, f.derivativeFrom(i), typeItOut)
		}
		if e.Kind == solver.ValueEnd && (!isZero || values[k] != 0) && !f.isNegligible(atEnd(u)-values[k]) {
			return refuse("exact", "it is %.12g at x = %g, t = %.6g, but u is %.12g at that end; correct it, or give the end's value or flux under [problem.%s]",
				atEnd(u), x, t, values[k], EndTables[i])
		}
	}
	return nil
}

// holdsPoint reports whether a point mass may lie at v along direction d: inside, or on an end where u is an unknown.
func (b *binding) holdsPoint(d int, v float64) bool {
	isFreeEnd := func(i int) bool {
		return b.ends != nil && b.ends[i].kind != solver.ValueEnd && v == b.at(d, float64(i))
	}
	return b.isInside(d, v) || isFreeEnd(0) || isFreeEnd(1)
}
