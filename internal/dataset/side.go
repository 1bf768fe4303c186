package dataset

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"path/filepath"
	"slices"

	"github.com/fracsweep/sweep/internal/column"
	"github.com/fracsweep/sweep/schema"
)

// A side table, such as profiles, has many records for each job. Each commit
// gives it a file with the same name as the file of runs.

// sideDirs names the folders of the study's side tables.
func sideDirs(study schema.Study) (names []string) {
	for _, side := range study.Tables().Sides {
		names = append(names, side.Name)
	}
	return names
}

// sideWriter writes the files of one side table.
type sideWriter struct {
	column.SideTable[schema.Row]
	*table[point]
}

func (w sideWriter) addRow(id hexID, row schema.Row) error {
	curves := make([][]float64, len(w.Curves))
	for i, curve := range w.Curves {
		curves[i] = curve.Values(&row)
	}
	for i := range curves[0] {
		if err := w.add(point{&id, curves, i}); err != nil {
			return err
		}
	}
	return nil
}

// readSides gives the wanted rows, which are all in p, their part of each side table.
func (s *Snapshot) readSides(p part, wanted map[schema.JobID]*schema.Row) error {
	study := s.Manifest.Study
	for _, side := range study.Tables().Sides {
		path := filepath.Join(s.dir, side.Name, filepath.Base(p.path))
		err := inspect(path, study, func(f file) error { return f.readCurves(side, wanted) })
		if errors.Is(err, fs.ErrNotExist) {
			err = unreadable(p.path, study, fmt.Errorf("its %s, %s, are missing", side.Name, path))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readCurves leaves a curve nil if it is null throughout.
func (f file) readCurves(side column.SideTable[schema.Row], wanted map[schema.JobID]*schema.Row) error {
	type span struct{ from, to int }
	spans := map[schema.JobID]span{}
	row := 0
	if err := f.eachID(func(id schema.JobID) error {
		if wanted[id] != nil {
			s, started := spans[id]
			if !started {
				s.from = row
			}
			spans[id] = span{s.from, row + 1}
		}
		row++
		return nil
	}); err != nil {
		return err
	}
	if len(spans) != len(wanted) {
		return fmt.Errorf("it lacks the %s of a stored row", side.Noun())
	}
	var values []float64
	for _, curve := range side.Curves {
		var err error
		if values, err = f.appendNumbers(values[:0], curve.Name); err != nil {
			return err
		}
		for id, s := range spans {
			if own := values[s.from:s.to]; slices.ContainsFunc(own, func(v float64) bool { return !math.IsNaN(v) }) {
				curve.SetValues(wanted[id], slices.Clone(own))
			}
		}
	}
	return nil
}
