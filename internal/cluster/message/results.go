package message

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/fracsweep/sweep/internal/column"
	"github.com/fracsweep/sweep/schema"
)

const resultsKind = "SWPR"

// CurveCopies is how often a worker may hold a row's curves beside the solver's
// own: encoded, and again on their way from a child process.
const CurveCopies = 2

// Results is what one worker made of some jobs. It carries the jobs and not
// their ids, so a row can only be stored under the parameters that gave it.
type Results struct {
	Rows     []schema.Row
	Failures []schema.Failure
}

// Len is the number of jobs.
func (r Results) Len() int { return len(r.Rows) + len(r.Failures) }

func studyMark(study schema.Study) string { return study.Identifier().ID(schema.Job{}).String() }

// Encode returns the results as a message.
func (r Results) Encode(study schema.Study) []byte {
	tables := study.Tables()
	// A large profile must not be copied as the message grows.
	size := 256 + r.Len()*(288+8*len(study.OwnAxes))
	for i := range r.Rows {
		size += sideBytes(tables.Sides, &r.Rows[i])
	}
	for i := range r.Failures {
		size += len(r.Failures[i].Reason)
	}
	e := newEncoder(resultsKind, study.Format(), size)
	e.text(studyMark(study))
	e.count(len(r.Rows))
	var last schema.Origin
	origin := func(o schema.Origin) {
		changed := o.Worker != last.Worker || o.Version != last.Version
		e.flag(changed)
		if changed {
			e.text(o.Worker)
			e.text(o.Version)
		}
		e.bits(uint64(o.FinishedAt.UnixMicro()))
		last = o
	}
	for i := range r.Rows {
		row := &r.Rows[i]
		e.job(&row.Job)
		e.measures(tables.Measures, row)
		e.text(row.Method)
		e.float(row.SolveSeconds)
		origin(row.Origin)
		e.sides(tables.Sides, row)
	}
	e.count(len(r.Failures))
	for i := range r.Failures {
		e.job(&r.Failures[i].Job)
		e.text(r.Failures[i].Reason)
		origin(r.Failures[i].Origin)
	}
	return e.finish()
}

// DecodeResults reads a message, and refuses one of another study.
func DecodeResults(data []byte, study schema.Study) (r Results, err error) {
	err = r.Decode(data, study)
	return r, err
}

// Decode is DecodeResults into r, whose rows it overwrites.
func (r *Results) Decode(data []byte, study schema.Study) error {
	d, err := newDecoder(resultsKind, data, schema.FormatVersion)
	if err != nil {
		return err
	}
	if d.format != study.Format() || d.text() != studyMark(study) {
		return errors.New("the message belongs to another study")
	}
	var last schema.Origin
	origin := func() schema.Origin {
		if d.flag() {
			last.Worker, last.Version = d.text(), d.text()
		}
		last.FinishedAt = time.UnixMicro(int64(d.bits())).UTC()
		return last
	}
	tables := study.Tables()
	rows := d.length(jobBytes)
	if r.Rows == nil || cap(r.Rows) < rows {
		r.Rows = make([]schema.Row, rows)
	}
	r.Rows, r.Failures = r.Rows[:rows], nil
	var scheme, method string
	for i := range r.Rows {
		row := &r.Rows[i]
		*row = schema.Row{Job: d.job(scheme, len(study.OwnAxes))}
		d.measures(tables.Measures, row)
		row.Method, row.SolveSeconds, row.Origin = d.textLike(method), d.float(), origin()
		d.sides(tables.Sides, row)
		scheme, method = row.Job.Scheme, row.Method
	}
	for range d.length(jobBytes) {
		r.Failures = append(r.Failures, schema.Failure{Job: d.job(scheme, len(study.OwnAxes)), Reason: d.text(), Origin: origin()})
	}
	return d.finish()
}

// Measures travel in groups: a count whose bits say which of the group apply,
// and then the values of those. A count holds 31 bits.
const measuresInGroup = 31

func (e *encoder) measures(columns []column.Column[schema.Row], row *schema.Row) {
	var buffer [measuresInGroup]float64
	for group := range slices.Chunk(columns, measuresInGroup) {
		present, values := 0, buffer[:0]
		for i := range group {
			if v := group[i].Number(row); !math.IsNaN(v) {
				present, values = present|1<<i, append(values, v)
			}
		}
		e.count(present)
		for _, v := range values {
			e.float(v)
		}
	}
}

func (d *decoder) measures(columns []column.Column[schema.Row], row *schema.Row) {
	for group := range slices.Chunk(columns, measuresInGroup) {
		present := d.count()
		if present>>len(group) != 0 {
			d.fail(errors.New("a row has a measure that its study does not ask for"))
		}
		for i := range group {
			v := math.NaN()
			if present&(1<<i) != 0 {
				v = d.float()
			}
			group[i].SetNumber(row, v)
		}
	}
}

func sideBytes(sides []column.SideTable[schema.Row], row *schema.Row) (bytes int) {
	for _, side := range sides {
		for _, curve := range side.Curves {
			bytes += 8 * (1 + len(curve.Values(row)))
		}
	}
	return bytes
}

func (e *encoder) sides(sides []column.SideTable[schema.Row], row *schema.Row) {
	e.count(len(sides))
	for _, side := range sides {
		for _, curve := range side.Curves {
			e.floats(curve.Values(row))
		}
	}
}

func (d *decoder) sides(sides []column.SideTable[schema.Row], row *schema.Row) {
	if d.count() != len(sides) {
		d.fail(errors.New("a row's profile is not as the study asks"))
	}
	for _, side := range sides {
		records, axes := side.Length(row), side.AxisSpreads(row)
		for i, curve := range side.Curves {
			values, length := d.floats(), records
			if i < len(axes) {
				length = axes[i].Count
			}
			switch {
			case values == nil && !curve.Optional:
				d.fail(fmt.Errorf("a %s is empty", side.Noun()))
			case values != nil && len(values) != length:
				d.fail(fmt.Errorf("a %s has the wrong length", side.Noun()))
			}
			curve.SetValues(row, values)
		}
	}
}
