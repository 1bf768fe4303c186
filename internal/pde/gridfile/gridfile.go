// Package gridfile reads a grid file of the equation. Package grid reads what all
// kinds of job have in common. This package adds the equation's keys, its [problem]
// table, its axes, and its limits and notices.
package gridfile

import (
	"slices"

	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/notation"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

type reader struct {
	grid.Reader
	study  study.Study
	method solver.Method
	model  *study.Model
	// defaults has the values of the axes that the file leaves out.
	defaults solver.Defaults
	// formulas holds the study's formulas, in the order of the file.
	formulas []formulaEntry
	// offsets holds the positions of the study's keys and tables, by path.
	offsets map[string]int
	// addedProfile says that [refine] turned profile on.
	addedProfile bool
}

// Parse reads a grid file, with the arguments of job.Kind.ReadGrid. It refuses a grid
// that has a job outside the equation's domain or past a limit. Every error is a
// *tomlfile.Error. The caller must set the grid's Study from the study returned.
func Parse(path string, text []byte, observations *observe.Set) (*job.Grid, study.Study, error) {
	r := &reader{study: study.New(), method: solver.Auto, offsets: map[string]int{}}
	r.Symbols = notation.Symbols
	r.ValueOrTable = map[string]string{"problem": "keep either the built-in problem's name or the [problem] table"}
	r.Dialect = grid.Dialect{
		ReadKey: r.readTopKey, NormalizeWord: normalizeWord, HomeOf: homeOf, AdviseOnName: r.adviseOnName, DomainRemedy: r.domainRemedy,
		ExampleAxis: "beta", ExampleGrid: `beta = 1.5 and h = "1/16"`, ExampleWhere: "beta > 1.2 and alpha < 0.5", EndTime: "t_end",
	}
	var g *job.Grid
	for _, step := range []func() error{
		func() error { return r.Open(path, text) },
		r.checkAxisKeys, r.readProblem,
		func() error { return r.readObserve(observations) },
		r.declareAxes, r.nameOwnAxes, r.settleStudy, r.readLabels, r.checkRequiredAxes, r.compileProblem, r.compileAxes,
		r.checkSettings, r.checkExtents,
		func() error { return r.AtFitCorners(r.checkExtents) },
		r.checkProblem,
		func() (err error) { g, err = r.Grid(); return err },
		r.checkRefine,
	} {
		if err := step(); err != nil {
			return nil, study.Study{}, err
		}
	}
	g.Method, g.Notices = string(r.method), slices.Concat(g.Notices, r.notices(g))
	return g, r.study, nil
}

// settleStudy completes the study, once all its keys are read.
func (r *reader) settleStudy() error {
	for i, table := range extraDirections {
		if _, given := r.offsets[table]; given && i+1 >= r.study.Dimensions() {
			return r.refuseProblem(r.study.BeyondDimensions(table, i+1), "")
		}
	}
	if err := r.study.Settle(); err != nil {
		return r.refuseProblem(err, "")
	}
	// Without observations, a refinement compares profiles, so its rows must have them.
	if r.Refine != nil && r.Observations == nil && !r.study.Profile {
		r.study.Profile, r.addedProfile = true, true
	}
	return nil
}

func (r *reader) readLabels() error {
	names := slices.Concat(r.study.OwnAxes, observe.Keys[:r.study.Dimensions()], []string{"t", "u"}, axisKeys)
	return r.ReadLabels(names, func(name string) bool { return study.HasColumn(r.study, name) })
}

func jobAt(p *grid.Point) study.Job { return study.JobFrom(p.Job()) }
