package dataset

import (
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
)

// Lookup returns the stored rows with the given ids, including their curves. Ids without a row are
// left out. A job's values that have no column are 0.
func (s *Snapshot) Lookup(ids []job.ID) (map[job.ID]job.Row, error) {
	return s.lookup(ids, s.readSides)
}

// LookupPredicted is like Lookup, but reads only the curve that Study.Predicted returns.
func (s *Snapshot) LookupPredicted(ids []job.ID) (map[job.ID]job.Row, error) {
	return s.lookup(ids, s.readPredicted)
}

func (s *Snapshot) lookup(ids []job.ID, readCurves func(part, map[job.ID]*job.Row) error) (map[job.ID]job.Row, error) {
	asked := make(map[job.ID]bool, len(ids))
	for _, id := range ids {
		asked[id] = true
	}
	found := make(map[job.ID]job.Row, len(ids))
	for _, p := range s.parts {
		rows, err := s.readRuns(p, func(_ int, id job.ID) bool { return asked[id] })
		if err == nil && len(rows) > 0 {
			err = readCurves(p, rows)
		}
		if err != nil {
			return nil, err
		}
		for id, row := range rows {
			found[id] = *row
		}
	}
	return found, nil
}

// readRuns reads the wanted rows from one file of runs, without their curves. The position passed to wants counts the
// rows of the whole snapshot.
func (s *Snapshot) readRuns(p part, wants func(position int, id job.ID) bool) (map[job.ID]*job.Row, error) {
	study, wanted := s.Manifest.Study, map[job.ID]*job.Row{}
	return wanted, inspect(p.path, study, func(f file) error {
		var rows []*job.Row
		if err := f.eachID(func(id job.ID) error {
			if wants(p.first+len(rows), id) && wanted[id] == nil {
				wanted[id] = new(study.NewRow(study.NewJob(), nil))
			}
			rows = append(rows, wanted[id])
			return nil
		}); err != nil || len(wanted) == 0 {
			return err
		}
		return readRecords(f, study.RunColumns(), func(row int) *job.Row { return rows[row] })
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
		ids := map[int]job.ID{}
		for _, row := range rows {
			if row >= p.first && row < p.first+p.rows {
				ids[row] = job.ID{}
			}
		}
		if len(ids) == 0 {
			continue
		}
		wanted, err := s.readRuns(p, func(position int, id job.ID) (isWanted bool) {
			if _, isWanted = ids[position]; isWanted {
				ids[position] = id
			}
			return isWanted
		})
		for i, row := range rows {
			if id, inPart := ids[row]; inPart {
				found[i] = wanted[id]
			}
		}
		if err == nil {
			err = use(p, wanted)
		}
		if err != nil {
			return err
		}
	}
	return nil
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
