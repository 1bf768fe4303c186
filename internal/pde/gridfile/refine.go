package gridfile

import (
	"errors"
	"fmt"
	"math"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fracsweep/sweep/internal/pde/study"
)

// Refine is the [refine] table.
type Refine struct {
	Tolerance float64
	// MaxCells bounds a job's cells along x. It is 0 if the file leaves it out.
	MaxCells int
}

var refineKeys = []string{"tolerance", "max_cells"}

func (r *reader) readRefine(table *entry) (err error) {
	const example = "tolerance = 1e-6"
	if table.kind != unstable.Table {
		return r.refuse(table.offset, "refine must be a table", "write [refine] on a line of its own, and "+example+" below it")
	}
	refine := &Refine{}
	for _, e := range table.entries {
		switch {
		case e.key == "max_cells":
			refine.MaxCells, err = r.wholeNumber(e, 2, math.MaxInt32, "max_cells = 4096")
		case e.key != "tolerance":
			err = r.refuseKey(e, "under [refine]", refineKeys)
		case e.isNumber() && e.float() > 0 && !math.IsInf(e.float(), 0):
			refine.Tolerance = e.float()
		default:
			err = r.refuse(e.offset, "tolerance is "+e.describe()+", but must be one number above 0", "write, for example, "+example+", without quotes")
		}
		if err != nil {
			return err
		}
	}
	if refine.Tolerance == 0 {
		return r.refuse(table.offset, "[refine] has no tolerance", "add, for example, "+example+" below it")
	}
	r.grid.Refine = refine
	return nil
}

// addProfile makes the rows of a refinement carry the values that it compares.
func (r *reader) addProfile() error {
	if s := &r.grid.Study; r.grid.Refine != nil && !r.observes() && !s.Profile {
		s.Profile, r.addedProfile = true, true
	}
	return nil
}

func (r *reader) checkRefine() (fault error) {
	g, table := r.grid, r.top.byKey["refine"]
	r.sampleJobs(r.settingSlots(slotCells), 2_000, func(job study.Job, at func() string) bool {
		if most := g.Refine.MaxCells; most > 0 && job.Cells > most {
			fault = r.refuse(table.byKey["max_cells"].offset, fmt.Sprintf("max_cells is %d, but a job starts with %d cells", most, job.Cells),
				"raise max_cells, or start with fewer cells; an estimate needs two halvings")
		} else if _, err := r.model.Halve(job, g.Method); errors.Is(err, study.ErrUneven) {
			fault = r.refuse(table.offset, "[refine] halves every step, but "+err.Error()+at(),
				`under [problem.y] and [problem.z], give cells as a share of those along x that is whole, as in cells = "cells/2"`)
		}
		return fault == nil
	})
	return fault
}

func (r *reader) observes() bool { return r.grid.Study.Observations != nil }

func (r *reader) hasMeasuredValues() bool { return r.grid.Study.Observed().Measured }
