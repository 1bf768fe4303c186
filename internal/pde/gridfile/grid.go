// Package gridfile reads a grid file into a study and its axes, and expands the
// axes to jobs. Every error is an *Error. Package schema is its public front.
package gridfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/solver"
)

// The limits on a grid. Those on a formula are in package formula.
const (
	maxGridBytes = 4 << 20
	maxPoints    = 100_000_000
)

// Grid is a grid file that has been read and found valid. It is safe for
// concurrent use.
type Grid struct {
	Study  study.Study
	Method solver.Method
	// Notices are what the user should be told once about the grid.
	Notices []string
	// Labels is schema.Grid.Labels.
	Labels map[string]string
	// Fitted lists the axes that a fit searches. Refine is nil without that table.
	Fitted []Interval
	Refine *Refine

	// axes has one axis for each slot. Each comes after those it depends on,
	// and the last varies fastest.
	axes           []*axis
	where          *formula.Condition
	whereSlots     []int
	usesH, usesTau bool
}

// ReadFile returns the bytes of a grid file. Of one that is too large it returns
// just enough for Parse to refuse it.
func ReadFile(path string) ([]byte, error) {
	data, err := readAtMost(path, maxGridBytes+1)
	if err == nil {
		return data, nil
	}
	remedy := "give the path of a grid file; `sweep init` writes one to start from"
	if errors.Is(err, fs.ErrPermission) {
		remedy = "give yourself permission to read it"
	}
	cause := err
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		cause = pathErr.Err
	}
	return nil, &Error{Name: path, Cause: "cannot read the grid file: " + cause.Error(), Remedy: remedy, wrapped: err}
}

func readAtMost(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, limit))
}

// reader builds a Grid from the text of a grid file.
type reader struct {
	document
	grid     *Grid
	isColumn study.IsColumn
	// top, axisTable and problemTable are the file's parts. The last has no
	// members if the problem is a built-in one.
	top, axisTable, problemTable item
	defaults                     solver.Defaults
	// formulas holds the study's formulas, in the order of the file.
	formulas []formulaEntry
	// offsets holds the places of the study's keys and tables, by path.
	offsets map[string]int
	// own holds the entries of Study.OwnAxes.
	own []*entry
	// variables names the slots, and axes holds the axis of each.
	variables []string
	axes      []*axis
	model     *study.Model
	observing observing
	// samples is that key or 0, and sampled counts the axes that it spreads over.
	samples, sampled int
	addedProfile     bool
}

// Parse checks the contents of a grid file, which errors refer to by name. It
// refuses a grid that has no jobs, or a job outside the equation's domain or past
// a limit.
func Parse(name string, data []byte, isColumn study.IsColumn) (*Grid, error) {
	return ParseWith(name, data, isColumn, nil)
}

// ParseWith is Parse, but stored takes the place of what [observe] says unless it is nil.
func ParseWith(name string, data []byte, isColumn study.IsColumn, stored *observe.Set) (*Grid, error) {
	r := &reader{document: document{name: name}, grid: &Grid{Study: study.New(), Method: solver.Auto}, isColumn: isColumn, offsets: map[string]int{}}
	r.observing.stored = stored
	if len(data) > maxGridBytes {
		return nil, r.refuse(nowhere, fmt.Sprintf("the file is larger than the limit of %d MiB", maxGridBytes>>20),
			"write long lists as ranges, such as { from = 0.1, to = 0.9, step = 0.001 }")
	}
	err := r.decode(data)
	if err != nil {
		return nil, err
	}
	if r.top, err = r.parseTOML(); err != nil {
		return nil, err
	}
	for _, step := range []func() error{
		r.readTop, r.readProblem, r.checkFormulaSizes, r.readObservations, r.findOwnAxes, r.settle, r.readLabels,
		r.addProfile, r.readAxes, r.compileProblem, r.compileAxes, r.completeAxes,
		r.addCounters, r.orderAxes, r.checkPoints, r.checkSettings, r.checkObservations, r.checkProblem, r.checkSearch,
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	r.grid.Notices = slices.Concat(r.observeNotices(), r.notices(), r.settingNotices(), r.searchNotices())
	return r.grid, nil
}

// Jobs yields the grid's jobs, in the order that schema.Grid.Jobs promises.
func (g *Grid) Jobs(yield func(study.Job) bool) {
	p := g.newPoint()
	var own []float64
	p.walk(g.axes, func() bool {
		if !g.keeps(p) {
			return true
		}
		if !slices.Equal(own, p.values[firstOwnSlot:]) {
			own = slices.Clip(slices.Clone(p.values[firstOwnSlot:]))
		}
		return yield(g.job(p, own))
	})
}

func (g *Grid) job(p *point, own []float64) study.Job {
	v := p.values
	job := study.Job{
		Scheme: equation.Schemes[int(v[slotScheme])],
		Alpha:  v[slotAlpha], Beta: v[slotBeta], KAlpha: v[slotKAlpha], KBeta: v[slotKBeta],
		Length: v[slotLength], TEnd: v[slotTEnd],
		Cells: int(v[slotCells]), Steps: int(v[slotSteps]),
		Own: own,
	}
	if g.usesH {
		job.TypedH = v[slotH]
	}
	if g.usesTau {
		job.TypedTau = v[slotTau]
	}
	return job
}
