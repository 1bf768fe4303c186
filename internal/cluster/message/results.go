package message

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/fracsweep/sweep/internal/job"
)

const resultsType = "SWPR"

// CurveCopies is how many extra copies of a row's curves a worker may hold: one in
// the encoded message, and one on its way from a child process.
const CurveCopies = 2

// Results is the outcome of some jobs on one worker. It carries the jobs and not
// their ids, so a row can only be stored under the parameters that gave it.
type Results struct {
	Rows     []job.Row
	Failures []job.Failure
}

// Len is the number of jobs.
func (r Results) Len() int { return len(r.Rows) + len(r.Failures) }

// Encode returns the results as a message.
func (r Results) Encode(study *job.Study) []byte {
	// The size is generous, so that a large profile is not copied as the message grows.
	size := 256 + r.Len()*(80+8*len(study.Numbers)+8*len(study.Outputs))
	for i := range r.Rows {
		for _, curve := range r.Rows[i].Curves {
			size += 8 * (1 + len(curve))
		}
		size += len(r.Rows[i].Log)
	}
	for i := range r.Failures {
		size += len(r.Failures[i].Reason) + len(r.Failures[i].Log)
	}
	e := newEncoder(resultsType, study.Format, size)
	e.text(study.Mark())
	e.count(len(r.Rows))
	for i := range r.Rows {
		row := &r.Rows[i]
		e.job(&row.Job)
		e.outputs(row.Outputs)
		e.text(row.Method)
		e.float(row.Seconds)
		e.origin(row.Origin)
		e.log(study, row.Log)
		e.count(len(study.Sides))
		for _, curve := range row.Curves {
			e.floats(curve)
		}
	}
	e.count(len(r.Failures))
	for i := range r.Failures {
		e.job(&r.Failures[i].Job)
		e.text(r.Failures[i].Reason)
		e.origin(r.Failures[i].Origin)
		e.log(study, r.Failures[i].Log)
	}
	return e.finish()
}

// DecodeResults reads a message, and refuses one of another study.
func DecodeResults(data []byte, study *job.Study) (r Results, err error) {
	err = r.Decode(data, study, new(job.Slab))
	return r, err
}

// Decode is like DecodeResults, but reuses the slice r.Rows, and takes the rows'
// numbers and outputs from slab. Curves and failures get memory of their own.
func (r *Results) Decode(data []byte, study *job.Study, slab *job.Slab) error {
	d, err := newDecoder(resultsType, data, job.FormatVersion)
	if err != nil {
		return err
	}
	if d.format != study.Format || d.text() != study.Mark() {
		return errors.New("the message belongs to another study")
	}
	rows := d.length(leastJobBytes(study))
	r.Rows, r.Failures = slices.Grow(r.Rows[:0], rows)[:rows], nil
	var method string
	for i := range r.Rows {
		row := &r.Rows[i]
		*row = study.NewRow(d.job(study, slab), slab)
		d.outputs(row.Outputs)
		method = d.textLike(method)
		row.Method, row.Seconds, row.Origin, row.Log = method, d.float(), d.origin(), d.log(study)
		if d.curves(study.Sides, row); d.err != nil {
			return d.err
		}
	}
	for range d.length(leastJobBytes(study)) {
		r.Failures = append(r.Failures, job.Failure{Job: d.job(study, nil), Reason: d.text(), Origin: d.origin(), Log: d.log(study)})
	}
	return d.finish()
}

// log writes what a job printed. Only the messages of a study with a program carry a log.
func (e *encoder) log(study *job.Study, text string) {
	if study.Program != nil {
		e.text(text)
	}
}

func (d *decoder) log(study *job.Study) string {
	if study.Program == nil {
		return ""
	}
	return d.text()
}

// origin writes the worker and its version only where they differ from those written last.
func (e *encoder) origin(o job.Origin) {
	changed := o.Worker != e.lastOrigin.Worker || o.Version != e.lastOrigin.Version
	if e.flag(changed); changed {
		e.text(o.Worker)
		e.text(o.Version)
		e.lastOrigin = o
	}
	e.bits(uint64(o.FinishedAt.UnixMicro()))
}

func (d *decoder) origin() job.Origin {
	if d.flag() {
		d.lastOrigin.Worker, d.lastOrigin.Version = d.text(), d.text()
	}
	d.lastOrigin.FinishedAt = time.UnixMicro(int64(d.bits())).UTC()
	return d.lastOrigin
}

// Outputs travel in groups. A group is a count whose bits say which of its outputs
// are not NaN, followed by the values of those. A count holds 31 bits.
const outputsInGroup = 31

func (e *encoder) outputs(outputs []float64) {
	for group := range slices.Chunk(outputs, outputsInGroup) {
		present := 0
		for i, v := range group {
			if !math.IsNaN(v) {
				present |= 1 << i
			}
		}
		e.count(present)
		for _, v := range group {
			if !math.IsNaN(v) {
				e.float(v)
			}
		}
	}
}

func (d *decoder) outputs(outputs []float64) {
	for group := range slices.Chunk(outputs, outputsInGroup) {
		present := d.count()
		if present>>len(group) != 0 {
			d.fail(errors.New("a row has a measure that its study does not ask for"))
		}
		for i := range group {
			if group[i] = math.NaN(); present&(1<<i) != 0 {
				group[i] = d.float()
			}
		}
	}
}

// curves reads a row's curves, and checks that each has the length that its job implies.
func (d *decoder) curves(sides []job.SideTable, row *job.Row) {
	if d.count() != len(sides) {
		d.fail(errors.New("a row's profile is not as the study asks"))
	}
	curves := row.Curves
	for _, side := range sides {
		records, axes := side.Length(row.Job), side.AxisSpreads(row.Job)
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
			curves[i] = values
		}
		curves = curves[len(side.Curves):]
	}
}
