package job

import (
	"slices"
	"strings"
)

// The side tables that the runner and the report know by name.
const (
	// Profiles holds each job's solution on its mesh.
	Profiles = "profiles"
	// Probes holds each job's values at the study's observations.
	Probes = "probes"
)

// SideTable is a table beside runs that has many records for each job.
type SideTable struct {
	// Name is a plural, and names the table's folder.
	Name string
	// Curves are the columns after job_id.
	Curves []Curve
	// Length returns the number of records that a job has.
	Length func(Job) int
	// Axes, if not nil, says that the first curves are the axes of a mesh, and
	// returns their lengths. A job then has a record for every combination of the
	// axes' values, with the first axis varying fastest. Rows and messages hold each
	// axis once; only files repeat its values.
	Axes func(Job) []int
}

// Curve is a column of a side table.
type Curve struct {
	Name string
	// Optional says that a job may have no values, which is stored as nulls. The
	// axes and the first curve after them are never optional.
	Optional bool
	// Predicts marks a curve of Probes that can be compared with measurements. If a
	// row has several, the last is the most accurate.
	Predicts bool
}

// Spread says how the values of an axis repeat among a job's records: record i has
// value number i / Stride % Count.
type Spread struct{ Count, Stride int }

// AxisSpreads has an entry for each curve that is an axis.
func (t SideTable) AxisSpreads(j Job) (spreads []Spread) {
	if t.Axes == nil {
		return nil
	}
	stride := 1
	for _, count := range t.Axes(j) {
		spreads = append(spreads, Spread{count, stride})
		stride *= count
	}
	return spreads
}

// Noun is what the table holds for one job, as in "profile".
func (t SideTable) Noun() string { return strings.TrimSuffix(t.Name, "s") }

// CurveBytes is the most that a job's curves take, in memory or in a message.
func (s *Study) CurveBytes(j Job) int {
	values := 0
	for _, side := range s.Sides {
		axes := side.AxisSpreads(j)
		values += (len(side.Curves) - len(axes)) * side.Length(j)
		for _, axis := range axes {
			values += axis.Count
		}
	}
	return 8 * values
}

// Side returns the named side table, and where its curves start in Row.Curves. The
// table is nil if the study does not have it.
func (s *Study) Side(name string) (table *SideTable, first int) {
	for i := range s.Sides {
		if s.Sides[i].Name == name {
			return &s.Sides[i], first
		}
		first += len(s.Sides[i].Curves)
	}
	return nil, 0
}

// Curve returns a row's values of one curve, or nil if it has none.
func (s *Study) Curve(row *Row, table, curve string) []float64 {
	if side, first := s.Side(table); side != nil {
		if i := slices.IndexFunc(side.Curves, func(c Curve) bool { return c.Name == curve }); i >= 0 {
			return row.Curves[first+i]
		}
	}
	return nil
}

// Predicted returns a row's most accurate values at the observations, from which
// its misfit is computed. It is nil if the study has no observations.
func (s *Study) Predicted(row *Row) []float64 {
	if i := s.predictedCurve(row); i >= 0 {
		return row.Curves[i]
	}
	return nil
}

// PredictedOnly returns a row that has no curve but the one that Predicted returns.
func (s *Study) PredictedOnly(row Row) Row {
	curves := make([][]float64, len(row.Curves))
	if i := s.predictedCurve(&row); i >= 0 {
		curves[i] = row.Curves[i]
	}
	row.Curves = curves
	return row
}

// predictedCurve returns an index into row.Curves, or -1.
func (s *Study) predictedCurve(row *Row) int {
	if side, first := s.Side(Probes); side != nil {
		for i, curve := range slices.Backward(side.Curves) {
			if curve.Predicts && row.Curves[first+i] != nil {
				return first + i
			}
		}
	}
	return -1
}
