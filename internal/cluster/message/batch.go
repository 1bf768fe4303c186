package message

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
)

const batchType = "SWPJ"

// Batch is some jobs for one thread of a worker, with the study that they belong to.
type Batch struct {
	// Study arrives without its observations, which have a message of their own.
	Study  *job.Study
	Method string
	Jobs   []job.Job
	// Lost counts the workers that vanished while they held these jobs.
	Lost int
	// Crashes counts the child processes that died while running this one job.
	Crashes int
}

// With returns the batch with its jobs replaced.
func (b Batch) With(jobs []job.Job) Batch {
	b.Jobs = jobs
	return b
}

// Encode returns the batch as a message.
func (b Batch) Encode() []byte {
	e := newEncoder(batchType, b.Study.Format, 256+len(b.Jobs)*(16+8*len(b.Study.Numbers)))
	if e.format <= lastLegacyFormat {
		e.legacyStudy(b.Study.Definition)
	} else {
		e.text(b.Study.Kind.Name())
		e.text(string(b.Study.Definition))
	}
	e.text(b.Method)
	e.count(b.Lost)
	e.count(b.Crashes)
	e.count(len(b.Jobs))
	for i := range b.Jobs {
		e.job(&b.Jobs[i])
	}
	return e.finish()
}

// DecodeBatch reads a message. It checks the form, but not that the jobs are valid.
func DecodeBatch(data []byte) (Batch, error) { return decodeBatch(data, job.FormatVersion) }

func decodeBatch(data []byte, newest int) (Batch, error) {
	d, err := newDecoder(batchType, data, newest)
	if err != nil {
		return Batch{}, err
	}
	var b Batch
	if b.Study, err = d.study(); err != nil {
		return Batch{}, err
	}
	b.Method, b.Lost, b.Crashes = d.text(), d.count(), d.count()
	b.Jobs = make([]job.Job, d.length(leastJobBytes(b.Study)))
	var numbers job.Slab
	for i := range b.Jobs {
		b.Jobs[i] = d.job(b.Study, &numbers)
	}
	if len(b.Jobs) == 0 {
		d.fail(errors.New("the message has no jobs"))
	}
	return b, d.finish()
}

func (d *decoder) study() (*job.Study, error) {
	kind, definition := job.FirstKind, []byte(nil)
	if d.format <= lastLegacyFormat {
		definition = d.legacyStudy()
	} else {
		kind, definition = d.text(), []byte(d.text())
	}
	if d.err != nil {
		return nil, d.err
	}
	study, err := job.ReadStudy(kind, definition)
	switch {
	case errors.Is(err, job.ErrUnknownKind):
		return nil, fmt.Errorf("%w: %w", ErrNewerFormat, err)
	case err == nil && study.Format != d.format:
		return nil, errors.New("the message is not in the format of its study")
	}
	return study, err
}

// job writes a job's text values, and then its numbers.
func (e *encoder) job(j *job.Job) {
	for _, text := range j.Texts {
		e.text(text)
	}
	if e.format <= lastLegacyFormat {
		e.legacyNumbers(j)
		return
	}
	for _, v := range j.Numbers {
		e.float(v)
	}
}

// leastJobBytes is a lower limit on the size of a job in any format. It keeps a false
// count of jobs from causing a huge allocation.
func leastJobBytes(s *job.Study) int { return max(1, len(s.Texts)+6*len(s.Numbers)) }

func (d *decoder) job(s *job.Study, slab *job.Slab) job.Job {
	j := job.Job{Texts: d.jobTexts(len(s.Texts)), Numbers: slab.Take(len(s.Numbers))}
	if d.format <= lastLegacyFormat {
		d.legacyNumbers(j.Numbers)
	} else {
		d.fill(j.Numbers)
	}
	return j
}

// jobTexts reads a job's text values. Neighbouring jobs mostly have the same ones, and then share a slice.
func (d *decoder) jobTexts(count int) []string {
	shared := d.lastTexts != nil
	if !shared {
		d.lastTexts = make([]string, count)
	}
	for i, last := range d.lastTexts {
		if text := d.textLike(last); text != last {
			if shared {
				d.lastTexts, shared = slices.Clone(d.lastTexts), false
			}
			d.lastTexts[i] = text
		}
	}
	return d.lastTexts
}

const observationsType = "SWPO"

// EncodeObservations returns a study's observations and input curves as a message. They can
// be large, so they are sent once for a sweep and not with each batch.
func EncodeObservations(s *job.Study) []byte {
	columns := cmp.Or(s.Observations, &observe.Set{}).Columns()
	e := newEncoder(observationsType, s.Format, 64+8*len(columns)*s.Observed.Count)
	for _, column := range columns {
		e.floats(*column)
	}
	for _, c := range s.InputCurves {
		e.text(c.Name)
		e.floats(c.T)
		e.floats(c.U)
	}
	return e.finish()
}

// DecodeObservations returns the study with the data of a message. It refuses those of another study.
func DecodeObservations(data []byte, s *job.Study) (*job.Study, error) {
	d, err := newDecoder(observationsType, data, job.FormatVersion)
	if err != nil {
		return nil, err
	}
	set := &observe.Set{}
	for _, column := range set.Columns() {
		*column = d.floats()
	}
	var curves observe.Curves
	for s.InputSummary != "" && len(d.data) > 0 {
		curves = append(curves, formula.Curve{Name: d.text(), T: d.floats(), U: d.floats()})
	}
	if s.Observed.Count == 0 && set.Len() == 0 {
		set = nil
	}
	if (set != nil && set.Summary() != s.Observed) || curves.Summary() != s.InputSummary {
		d.fail(errors.New("the observations belong to another study"))
	}
	if err := d.finish(); err != nil {
		return nil, err
	}
	return s.WithData(set, curves), nil
}
