package dataset

import (
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
)

// Lookup returns the stored rows with the given ids, including their curves. Ids without a row are
// left out. A job's values that have no column are 0.
func (s *Snapshot) Lookup(ids []job.ID) (map[job.ID]job.Row, error) {
	asked := make(map[job.ID]bool, len(ids))
	for _, id := range ids {
		asked[id] = true
	}
	found := make(map[job.ID]job.Row, len(ids))
	for _, p := range s.parts {
		stored, err := s.ids(p)
		if err != nil {
			return nil, err
		}
		wanted := map[job.ID]*job.Row{}
		for _, id := range stored {
			if asked[id] {
				wanted[id] = s.newRow()
			}
		}
		if len(wanted) == 0 {
			continue
		}
		if err := s.readRuns(p, stored, wanted); err != nil {
			return nil, err
		}
		if err := s.readSides(p, wanted); err != nil {
			return nil, err
		}
		for id, row := range wanted {
			found[id] = *row
		}
	}
	return found, nil
}

func (s *Snapshot) newRow() *job.Row {
	study := s.Manifest.Study
	return new(study.NewRow(study.NewJob(), nil))
}

// readRuns fills the wanted rows from one file of runs. stored lists the ids in that file, in order.
func (s *Snapshot) readRuns(p part, stored []job.ID, wanted map[job.ID]*job.Row) error {
	return inspect(p.path, s.Manifest.Study, func(f file) error {
		return readRecords(f, s.Manifest.Study.RunColumns(), func(row int) *job.Row { return wanted[stored[row]] })
	})
}

// Sides returns whole rows, including their curves, given their positions in the columns that Numbers
// returns.
func (s *Snapshot) Sides(rows []int) ([]*job.Row, error) {
	found := make([]*job.Row, len(rows))
	if err := s.eachPartWith(rows, found, s.readSides); err != nil {
		return nil, err
	}
	return found, nil
}

// ScanSide reads the named curves of some rows in pieces, so that a large profile is never in memory
// at once. The rows must be distinct, and visit's i is an index into them. Discard what was visited if
// an error is returned.
func (s *Snapshot) ScanSide(table string, curves []string, rows []int, visit func(i int, piece Piece)) error {
	found := make([]*job.Row, len(rows))
	for _, side := range s.Manifest.Study.Sides {
		if side.Name == table {
			return s.eachPartWith(rows, found, func(p part, wanted map[job.ID]*job.Row) error {
				return s.scanSide(p, side, curves, wanted, func(row *job.Row, piece Piece) { visit(slices.Index(found, row), piece) })
			})
		}
	}
	return fmt.Errorf("%s has no %s", s.dir, table)
}

// eachPartWith reads the rows at the given positions into found, file by file, and calls use with the
// rows of each file.
func (s *Snapshot) eachPartWith(rows []int, found []*job.Row, use func(part, map[job.ID]*job.Row) error) error {
	for _, p := range s.parts {
		inPart := func(row int) bool { return row >= p.first && row < p.first+p.rows }
		if !slices.ContainsFunc(rows, inPart) {
			continue
		}
		stored, err := s.ids(p)
		if err != nil {
			return err
		}
		wanted := map[job.ID]*job.Row{}
		for i, row := range rows {
			if inPart(row) {
				id := stored[row-p.first]
				if wanted[id] == nil {
					wanted[id] = s.newRow()
				}
				found[i] = wanted[id]
			}
		}
		if err := s.readRuns(p, stored, wanted); err != nil {
			return err
		}
		if err := use(p, wanted); err != nil {
			return err
		}
	}
	return nil
}

func (s *Snapshot) ids(p part) (ids []job.ID, err error) {
	err = inspect(p.path, s.Manifest.Study, func(f file) error {
		return f.eachID(func(id job.ID) error { ids = append(ids, id); return nil })
	})
	return ids, err
}

// readRecords fills records from a file's columns, skipping derived columns and the rows for which
// record returns nil.
func readRecords[R job.Row | job.Failure](f file, columns []job.Column[R], record func(row int) *R) error {
	var values []float64
	for _, c := range columns {
		var err error
		switch {
		case c.SetText != nil:
			row := 0
			err = f.eachText(c.Name, func(text []byte) error {
				if r := record(row); r != nil {
					c.SetText(r, string(text))
				}
				row++
				return nil
			})
		case c.SetNumber != nil:
			values, err = f.appendNumbers(values[:0], c.Name)
			for row, v := range values {
				if r := record(row); r != nil {
					c.SetNumber(r, v)
				}
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}
