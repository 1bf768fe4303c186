package dataset

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"path/filepath"
	"slices"

	"github.com/parquet-go/parquet-go"

	"github.com/fracsweep/sweep/internal/job"
)

// A side table, such as profiles, has many records for each job. Each commit
// gives it a file with the same name as the file of runs.

// sideWriter writes the files of one side table.
type sideWriter struct {
	job.SideTable
	*table[point]
}

// addJob writes one job's records. The curves are those of this table alone.
func (w sideWriter) addJob(id hexID, j job.Job, curves [][]float64) error {
	axes := w.AxisSpreads(j)
	for i := range curves[len(axes)] {
		if err := w.add(point{&id, curves, axes, i}); err != nil {
			return err
		}
	}
	return nil
}

// readSides reads the curves of the wanted rows, which must all be in the file p and have their jobs filled in. A curve
// that is null throughout stays nil.
func (s *Snapshot) readSides(p part, wanted map[job.ID]*job.Row) error {
	for _, side := range s.Manifest.Study.Sides {
		var names []string
		for _, curve := range side.Curves {
			names = append(names, curve.Name)
		}
		_, first := s.Manifest.Study.Side(side.Name)
		if err := s.scanSide(p, side, names, wanted, func(row *job.Row, piece Piece) {
			for i := range side.Curves {
				row.Curves[first+i] = piece.appendCurve(row.Curves[first+i], i)
			}
		}); err != nil {
			return err
		}
	}
	return nil
}

// readPredicted is like readSides, but reads only each row's most accurate predictions.
func (s *Snapshot) readPredicted(p part, wanted map[job.ID]*job.Row) error {
	side, first := s.Manifest.Study.Side(job.Probes)
	wanted = maps.Clone(wanted)
	for i, curve := range slices.Backward(side.Curves) {
		if !curve.Predicts || len(wanted) == 0 {
			continue
		}
		if err := s.scanSide(p, *side, []string{curve.Name}, wanted, func(row *job.Row, piece Piece) {
			row.Curves[first+i] = piece.appendCurve(row.Curves[first+i], 0)
		}); err != nil {
			return err
		}
		maps.DeleteFunc(wanted, func(_ job.ID, row *job.Row) bool { return row.Curves[first+i] != nil })
	}
	return nil
}

// Piece is a run of consecutive records of one job in a side table.
type Piece struct {
	// First is the position of the piece's first record among the job's records.
	First int
	// Axes is empty unless the table's first curves are axes.
	Axes []job.Spread
	// Curves has a value for each record, with NaN for null. It is valid during a visit only.
	Curves [][]float64
}

// appendCurve appends the piece's values of a curve to those from earlier pieces. For an axis it
// appends each distinct value once. The piece must hold all of the table's curves.
func (p Piece) appendCurve(dst []float64, curve int) []float64 {
	values := p.Curves[curve]
	if curve < len(p.Axes) {
		for axis := p.Axes[curve]; len(dst) < axis.Count && len(dst)*axis.Stride < p.First+len(values); {
			dst = append(dst, values[len(dst)*axis.Stride-p.First])
		}
		return dst
	}
	if dst == nil && !slices.ContainsFunc(values, func(v float64) bool { return !math.IsNaN(v) }) {
		return nil
	}
	for len(dst) < p.First {
		dst = append(dst, math.NaN())
	}
	return append(dst, values...)
}

// scanSide visits the named curves of the wanted rows, a row group at a time.
func (s *Snapshot) scanSide(p part, side job.SideTable, curves []string, wanted map[job.ID]*job.Row, visit func(*job.Row, Piece)) error {
	study, path := s.Manifest.Study, filepath.Join(s.dir, side.Name, filepath.Base(p.path))
	seen := map[job.ID]int{}
	err := inspect(path, study, func(f file) error {
		err := f.eachStretch(curves, func(id job.ID, values [][]float64) {
			if row := wanted[id]; row != nil {
				visit(row, Piece{First: seen[id], Axes: side.AxisSpreads(row.Job), Curves: values})
				seen[id] += len(values[0])
			}
		})
		if err == nil && len(seen) != len(wanted) {
			return fmt.Errorf("it lacks the %s of a stored row", side.Noun())
		}
		return err
	})
	if errors.Is(err, fs.ErrNotExist) {
		return &FileError{Path: p.path, Err: fmt.Errorf("its %s, %s, are missing", side.Name, path)}
	}
	return err
}

// eachStretch visits each run of consecutive records that belong to one job. Damage is detected only
// at the end, so discard what was visited if an error is returned.
func (f file) eachStretch(curves []string, visit func(job.ID, [][]float64)) error {
	scanners := make([]*scanner, 1+len(curves))
	for i, name := range slices.Concat([]string{job.IDColumn}, curves) {
		var err error
		if scanners[i], err = f.newScanner(name); err != nil {
			return err
		}
	}
	values, stretch := make([][]float64, len(curves)), make([][]float64, len(curves))
	for _, group := range f.RowGroups() {
		ids, bounds, err := scanners[0].stretches(group)
		if err != nil {
			return err
		}
		for i, s := range scanners[1:] {
			values[i] = values[i][:0]
			if err := s.scanGroup(group, appendingTo(&values[i])); err != nil {
				return err
			}
			if len(values[i]) != bounds[len(ids)] {
				return fmt.Errorf("column %s is not as long as the others", s.name)
			}
		}
		for k, id := range ids {
			for i := range stretch {
				stretch[i] = values[i][bounds[k]:bounds[k+1]]
			}
			visit(id, stretch)
		}
	}
	for _, s := range scanners {
		if err := s.verify(); err != nil {
			return err
		}
	}
	return nil
}

// stretches reads a row group's job ids. The records from bounds[k] up to bounds[k+1] have ids[k].
func (s *scanner) stretches(group parquet.RowGroup) (ids []job.ID, bounds []int, err error) {
	var last []byte
	records := 0
	err = s.scanGroup(group, func(values []parquet.Value) error {
		for i := range values {
			if text := values[i].ByteArray(); ids == nil || !bytes.Equal(text, last) {
				id, err := job.ParseID(text)
				if err != nil {
					return err
				}
				ids, bounds, last = append(ids, id), append(bounds, records+i), append(last[:0], text...)
			}
		}
		records += len(values)
		return nil
	})
	return ids, append(bounds, records), err
}
