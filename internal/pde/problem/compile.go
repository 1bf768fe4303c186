package problem

import (
	"cmp"
	"maps"
	"slices"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/pde/notation"
)

// compiler turns the formulas of one problem into fields.
type compiler struct {
	*Template
	graph      *formula.Graph
	text       Text
	parameters []string
	// err is the first fault. After it, parse does nothing.
	err error
}

// Compile compiles formulas of the coordinates, t and the given parameters, which may call
// the curves. Its errors are of type *DefinitionError.
func Compile(text Text, parameters []string, curves ...formula.Curve) (*Template, error) {
	t := &Template{dimensions: 1 + slices.Index([]string{"1", "2", "3"}, cmp.Or(text["dimensions"], "1"))}
	if t.dimensions == 0 {
		return nil, refuse("dimensions", "it is %s; write 1, 2 or 3", quote(text["dimensions"]))
	}
	graph := notation.Symbols.WithCurves(curves).NewGraph(slices.Concat(parameters, []string{"x", "t"}))
	c := &compiler{Template: t, graph: graph, text: text, parameters: parameters}
	for _, coordinate := range formula.Space[1:t.dimensions] {
		c.declare(coordinate, "dimensions")
	}
	fields := c.parseAll()
	source := fields["source"]
	t.initial, t.exact, t.boundary, t.region = fields["initial"], fields["exact"], fields["boundary"], fields["region"]
	for d := range t.dimensions {
		for k, key := range kindKeys {
			t.transport[d][k] = fields[keyAlong(d, key)]
		}
	}
	c.compileEnds(fields)
	if text["reaction"] != "" {
		c.declare(formula.U, "reaction") // This comes last, so that no other formula sees u.
		t.reaction = c.compileReaction(c.parse("reaction"))
	}
	if err := cmp.Or(c.err, c.compileRegion(), c.checkKeys(source), c.checkFluxSource()); err != nil {
		return nil, err
	}
	// Keep the source first. The order in which nodes are created decides the order of a product's
	// factors, and so the last bit of results.
	if err := cmp.Or(c.compileSource(source), c.compileStart()); err != nil {
		return nil, err
	}
	c.prepareSurvey()
	c.compileJumps(fields)
	return t, nil
}

func (c *compiler) declare(coordinate formula.Coordinate, key string) {
	if c.err == nil && slices.Contains(c.parameters, coordinate.String()) {
		c.err = refuse(key, "it gives %s a meaning in formulas, but an axis has that name; rename the axis", coordinate)
	}
	c.graph.Declare(coordinate)
}

// parseAll returns all formulas except the reaction, by key.
func (c *compiler) parseAll() map[string]*field {
	fields := map[string]*field{"initial": c.parse("initial"), "exact": c.parse("exact"), "source": nil}
	if c.text["source"] != Auto {
		fields["source"] = c.parse("source")
	}
	for _, key := range slices.Sorted(maps.Keys(c.text)) {
		if _, done := fields[key]; !done && key != "dimensions" && key != "reaction" {
			fields[key] = c.parse(key)
		}
	}
	return fields
}

// parse returns the field of a key, or nil if it was left out.
func (c *compiler) parse(key string) *field {
	if c.text[key] == "" || c.err != nil {
		return nil
	}
	root, err := c.graph.Parse(c.text[key])
	isData := key == "initial" || key == "source"
	hasDirac := err == nil && root.HasDirac()
	if hasDirac && !isData {
		err = formula.ErrMisplacedDirac
	}
	if err != nil {
		c.err = &DefinitionError{key, err}
		return nil
	}
	c.extended = c.extended || hasDirac || !isData && key != "exact"
	c.uses = append(c.uses, c.graph.Uses(root)...)
	return c.newField(&field{key: key, text: c.text[key]}, root)
}

// newField compiles root, a formula made from f. Errors in it name f's key and text.
func (c *compiler) newField(f *field, root *formula.Node) *field {
	return &field{key: f.key, text: f.text, root: root, program: c.graph.Program(root, formula.X)}
}

// checkKeys refuses a key that needs a missing one, and keys that exclude each other.
func (c *compiler) checkKeys(source *field) error {
	driven := c.isFed() || c.reaction != nil && c.reaction.drives
	for _, f := range []*field{source, c.boundary} {
		driven = driven || f != nil && !f.root.IsZero()
	}
	switch auto := c.text["source"] == Auto; {
	case auto && c.exact == nil:
		return refuse("source", `"auto" derives the source from exact, which is missing; add exact, or type the source out`)
	case auto && c.initial != nil && c.initial.root.HasDirac():
		return refuse("initial", `it has a dirac, but source = "auto" needs a solution that is smooth from the start; leave initial out, or %s`, typeItOut)
	case c.initial == nil && c.exact == nil && !driven:
		return refuse("initial", "the problem has neither initial nor exact; add one of them, or initial = 0 to start from nothing")
	case c.boundary != nil && c.dimensions > 1:
		return refuse("boundary", "it is for one dimension only, and a box has u = 0 on every face; remove it")
	}
	return nil
}

func (c *compiler) compileSource(typed *field) (err error) {
	var switching []*formula.Node
	switch {
	case typed != nil:
		c.source, err = c.compileData(typed, true)
		switching = append(switching, typed.root)
	case c.text["source"] == Auto:
		if c.derived, err = c.derive(); err == nil {
			switching = c.derived.roots
		}
	}
	c.sourceSwitches = c.graph.Switches(formula.T, switching...)
	return err
}

func (c *compiler) compileStart() (err error) {
	f := cmp.Or(c.initial, c.exact)
	switch {
	case f == nil:
	case c.dimensions == 1 && !f.root.HasDirac():
		c.start = &data{regular: f}
	default:
		c.start, err = c.compileData(c.newField(f, c.graph.Substitute(f.root, formula.T, c.graph.Number(0))), c.dimensions > 1)
	}
	return err
}
