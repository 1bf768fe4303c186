package schema

import (
	"crypto/sha256"
	"errors"
	"iter"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde"
	"github.com/fracsweep/sweep/internal/program"
	"github.com/fracsweep/sweep/solver"
)

// Grid is a grid file that has been read and found valid. It is safe for
// concurrent use.
//
// A grid of the user's own program can be run like any other. Its Study is empty,
// and its jobs have only Own, which holds the numeric axes in the order of their names.
type Grid struct {
	// Name is the file's name without its folder and extension.
	Name   string
	Study  Study
	Method solver.Method
	// Source is the file's bytes as submitted.
	Source []byte
	// Labels names quantities for plots and tables. Its keys are x, y, z, t, u and
	// the names of columns. It changes no job.
	Labels map[string]string

	file job.Grid
}

// ReadGrid reads and checks a grid file. Every error is a *GridError.
func ReadGrid(path string) (*Grid, error) {
	data, err := grid.ReadFile(path)
	if err != nil {
		return nil, asGridError(err)
	}
	return ParseGrid(path, data)
}

// ParseGrid checks the contents of a grid file, which errors refer to by name.
// Every error is a *GridError. A grid is refused if it has no jobs, or if any of
// its jobs lies outside the equation's domain or past a limit.
//
// A data file is sought in the folder of name.
func ParseGrid(name string, data []byte) (*Grid, error) { return Study{}.ParseGrid(name, data) }

// ParseGrid reads a grid that was submitted for the study. It takes the study's
// Observations and Curves in place of the grid's, whose data files may be gone.
func (s Study) ParseGrid(name string, data []byte) (*Grid, error) {
	var file *job.Grid
	var err error
	if stored := s.internal(); program.IsGrid(data) {
		file, err = program.Kind{}.ReadGrid(name, data, stored.Observations)
	} else {
		file, err = pde.Kind{}.RereadGrid(name, data, &job.Study{Observations: stored.Observations, InputCurves: stored.Curves})
	}
	if err != nil {
		return nil, asGridError(err)
	}
	base := filepath.Base(name)
	g := &Grid{Name: strings.TrimSuffix(base, filepath.Ext(base)), Method: solver.Method(file.Method), Source: file.Source, Labels: file.Labels, file: *file}
	if g.isEquation() {
		g.Study = publicStudy(pde.StudyOf(file.Study))
	}
	return g, nil
}

// isEquation is false for a grid of the user's own program.
func (g *Grid) isEquation() bool {
	return g.file.Study == nil || g.file.Study.Kind.Name() == job.FirstKind
}

// Notices returns what the user should be told once about the grid, such as
// that rounding moved its steps.
func (g *Grid) Notices() []string { return slices.Clone(g.file.Notices) }

// Jobs yields the grid's jobs, always in the same order, in which jobs that
// differ only in their steps are neighbours. Points that round to the same job
// yield it again. A job's Own slice must not be changed.
// Of a fit or a refinement it yields the jobs that the search starts from.
func (g *Grid) Jobs() iter.Seq[Job] {
	return func(yield func(Job) bool) {
		for j := range g.file.Jobs {
			public := Job{Own: j.Numbers}
			if g.isEquation() {
				public = publicJob(j)
			}
			if !yield(public) {
				return
			}
		}
	}
}

// File returns the grid as sweep's own packages see it, with any changes to g's
// fields. Its type is internal, and may change.
func (g *Grid) File() *job.Grid {
	file := g.file
	if !g.isEquation() {
		file.Source, file.Labels = g.Source, g.Labels
		return &file
	}
	if string(g.Method) != file.Method {
		// Each method has its own limit on a mesh, so a search may end at a different job than it would
		// with the file's own method.
		file.Digest = sha256.Sum256(append(file.Digest[:], g.Method...))
	}
	file.Study, file.Method, file.Source, file.Labels = pde.NewStudy(g.Study.internal()), string(g.Method), g.Source, g.Labels
	return &file
}

// GridError says what is wrong with a grid file, where, and how to mend it.
type GridError struct {
	// Name is the file's name as it was given.
	Name string
	// Line counts from 1, and is 0 for a fault of the file as a whole.
	Line int

	fault tomlfile.Error
}

func asGridError(err error) error {
	fault, ok := errors.AsType[*tomlfile.Error](err)
	if !ok {
		return err
	}
	return &GridError{Name: fault.Name, Line: fault.Line, fault: *fault}
}

// Error reads "name:line: cause", followed by the line itself and the remedy.
func (e *GridError) Error() string {
	fault := e.fault
	fault.Name, fault.Line = e.Name, e.Line
	return fault.Error()
}

// Unwrap returns the file system's error, if the file could not be read.
func (e *GridError) Unwrap() error { return e.fault.Unwrap() }
