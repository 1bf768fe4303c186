package message

import (
	"errors"
	"math"
	"time"

	"github.com/fracsweep/sweep/schema"
)

const resultsKind = "SWPR"

// Results is what one worker made of some jobs. It carries the jobs and not
// their ids, so a row can only be stored under the parameters that gave it.
type Results struct {
	Rows     []schema.Row
	Failures []schema.Failure
}

// Len is the number of jobs.
func (r Results) Len() int { return len(r.Rows) + len(r.Failures) }

func studyMark(study schema.Study) string { return study.Identifier().ID(schema.Job{}).String() }

func curves(p *schema.Profile) [5]*[]float64 {
	return [...]*[]float64{&p.X, &p.CN, &p.Rem2, &p.Exact, &p.Series}
}

// Encode returns the results as a message.
func (r Results) Encode(study schema.Study) []byte {
	e := newEncoder(resultsKind, 256+r.Len()*288)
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
		present := 0
		for m, v := range row.Measures {
			if !math.IsNaN(v) {
				present |= 1 << m
			}
		}
		e.count(present)
		for _, v := range row.Measures {
			if !math.IsNaN(v) {
				e.float(v)
			}
		}
		e.text(row.Method)
		e.float(row.SolveSeconds)
		origin(row.Origin)
		e.flag(row.Profile != nil)
		if row.Profile != nil {
			for _, curve := range curves(row.Profile) {
				e.floats(*curve)
			}
		}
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
func DecodeResults(data []byte, study schema.Study) (Results, error) {
	d, err := newDecoder(resultsKind, data)
	if err != nil {
		return Results{}, err
	}
	if d.text() != studyMark(study) {
		return Results{}, errors.New("the message belongs to another study")
	}
	var last schema.Origin
	origin := func() schema.Origin {
		if d.flag() {
			last.Worker, last.Version = d.text(), d.text()
		}
		last.FinishedAt = time.UnixMicro(int64(d.bits())).UTC()
		return last
	}
	r := Results{Rows: make([]schema.Row, d.length(jobBytes))}
	var scheme, method string
	for i := range r.Rows {
		row := &r.Rows[i]
		row.Job = d.job(scheme, len(study.OwnAxes))
		present := d.count()
		for m := range row.Measures {
			row.Measures[m] = math.NaN()
			if present&(1<<m) != 0 {
				row.Measures[m] = d.float()
			}
		}
		row.Method, row.SolveSeconds, row.Origin = d.textLike(method), d.float(), origin()
		if d.flag() {
			row.Profile = d.profile(row.Job.Cells + 1)
		}
		if (row.Profile != nil) != study.Profile {
			d.fail(errors.New("a row's profile is not as the study asks"))
		}
		scheme, method = row.Job.Scheme, row.Method
	}
	for range d.length(jobBytes) {
		r.Failures = append(r.Failures, schema.Failure{Job: d.job(scheme, len(study.OwnAxes)), Reason: d.text(), Origin: origin()})
	}
	return r, d.finish()
}

func (d *decoder) profile(nodes int) *schema.Profile {
	p := &schema.Profile{}
	for _, curve := range curves(p) {
		if *curve = d.floats(); *curve != nil && len(*curve) != nodes {
			d.fail(errors.New("a profile has the wrong length"))
		}
	}
	if p.X == nil || p.CN == nil {
		d.fail(errors.New("a profile is empty"))
	}
	return p
}
