package schema

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/solver"
)

// The limits on a grid. Those on a formula are in package formula.
const (
	maxGridBytes = 4 << 20
	maxPoints    = 100_000_000
	maxOwnAxes   = 64
	maxNameBytes = 64
)

// Grid is a grid file that has been read and found valid. It is safe for
// concurrent use.
type Grid struct {
	// Name is the file's name without its folder and extension.
	Name   string
	Study  Study
	Method solver.Method
	// Source is the file's bytes as submitted.
	Source []byte

	// axes has one axis for each slot. Each comes after those it depends on,
	// and the last varies fastest.
	axes           []*axis
	where          *formula.Formula
	whereSlots     []int
	usesH, usesTau bool
	notices        []string
}

// ReadGrid reads and checks a grid file. Every error is a *GridError.
func ReadGrid(path string) (*Grid, error) {
	data, err := readAtMost(path, maxGridBytes+1)
	if err != nil {
		remedy := "give the path of a grid file; `sweep init` writes one to start from"
		if errors.Is(err, fs.ErrPermission) {
			remedy = "give yourself permission to read it"
		}
		cause := err
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			cause = pathErr.Err
		}
		return nil, &GridError{Name: path, cause: "cannot read the grid file: " + cause.Error(), remedy: remedy, wrapped: err}
	}
	return ParseGrid(path, data)
}

func readAtMost(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, limit))
}

// ParseGrid checks the contents of a grid file, which errors refer to by name.
// Every error is a *GridError. A grid is refused if it has no jobs, or if any of
// its jobs lies outside the equation's domain or past a limit.
func ParseGrid(name string, data []byte) (*Grid, error) {
	base := filepath.Base(name)
	r := &gridReader{
		gridText: gridText{name: name},
		grid:     &Grid{Name: strings.TrimSuffix(base, filepath.Ext(base)), Method: solver.Auto, Study: Study{Richardson: true}},
	}
	if len(data) > maxGridBytes {
		return nil, r.refuse(nowhere, fmt.Sprintf("the file is larger than the limit of %d MiB", maxGridBytes>>20),
			"write long lists as ranges, such as { from = 0.1, to = 0.9, step = 0.001 }")
	}
	if err := r.read(data); err != nil {
		return nil, err
	}
	r.grid.Source = slices.Clone(data)
	return r.grid, nil
}

// Notices returns what the user should be told once about the grid, such as
// that rounding moved its steps.
func (g *Grid) Notices() []string { return slices.Clone(g.notices) }

// Jobs yields the grid's jobs, always in the same order, in which jobs that
// differ only in their steps are neighbours. Points that round to the same job
// yield it again. Jobs may share their Own slice, which must not be changed.
func (g *Grid) Jobs() iter.Seq[Job] {
	return func(yield func(Job) bool) {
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
}

func (g *Grid) job(p *point, own []float64) Job {
	v := p.values
	job := Job{
		Scheme: schemes[int(v[slotScheme])],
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
