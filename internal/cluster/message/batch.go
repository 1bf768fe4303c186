package message

import (
	"errors"
	"maps"
	"slices"

	"github.com/fracsweep/sweep/schema"
)

const batchKind = "SWPJ"

// settingsFormat is the first format whose batches carry settings.
const settingsFormat = 2

// Batch is jobs for one solver thread, with all it needs to know about them.
type Batch struct {
	Study  schema.Study
	Method string
	Jobs   []schema.Job
	// Lost counts the workers that vanished with these jobs in earlier messages.
	Lost int
	// Crashes counts the isolated processes that died solving this one job.
	Crashes int
}

// With returns the batch with other jobs.
func (b Batch) With(jobs []schema.Job) Batch {
	b.Jobs = jobs
	return b
}

// Encode returns the batch as a message.
func (b Batch) Encode() []byte {
	e := newEncoder(batchKind, b.Study.Format(), 256+len(b.Jobs)*(jobBytes+16))
	e.text(b.Study.Problem)
	e.flag(b.Study.Formulas != nil)
	if f := b.Study.Formulas; f != nil {
		for _, formula := range []string{f.Length, f.Initial, f.Source, f.Exact} {
			e.text(formula)
		}
	}
	e.count(len(b.Study.OwnAxes))
	for _, name := range b.Study.OwnAxes {
		e.text(name)
	}
	e.flag(b.Study.Richardson)
	e.flag(b.Study.Profile)
	if b.Study.Format() >= settingsFormat {
		e.settings(b.Study.Settings)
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

// DecodeBatch reads a message. It checks the form, not the jobs' domain.
func DecodeBatch(data []byte) (Batch, error) { return decodeBatch(data, schema.FormatVersion) }

func decodeBatch(data []byte, newest int) (Batch, error) {
	d, err := newDecoder(batchKind, data, newest)
	if err != nil {
		return Batch{}, err
	}
	var b Batch
	b.Study.Problem = d.text()
	if d.flag() {
		b.Study.Formulas = &schema.Formulas{Length: d.text(), Initial: d.text(), Source: d.text(), Exact: d.text()}
	}
	for range d.length(1) {
		b.Study.OwnAxes = append(b.Study.OwnAxes, d.text())
	}
	b.Study.Richardson, b.Study.Profile = d.flag(), d.flag()
	if d.format >= settingsFormat {
		b.Study.Settings = d.settings()
	}
	if b.Study.Format() != d.format {
		d.fail(errors.New("the message is not in the format of its study"))
	}
	b.Method, b.Lost, b.Crashes = d.text(), d.count(), d.count()
	b.Jobs = make([]schema.Job, d.length(jobBytes))
	scheme := ""
	for i := range b.Jobs {
		b.Jobs[i] = d.job(scheme, len(b.Study.OwnAxes))
		scheme = b.Jobs[i].Scheme
	}
	if len(b.Jobs) == 0 {
		d.fail(errors.New("the message has no jobs"))
	}
	return b, d.finish()
}

// settings are sorted, so that one study always gives the same bytes.
func (e *encoder) settings(settings map[string]string) {
	e.count(len(settings))
	for _, path := range slices.Sorted(maps.Keys(settings)) {
		e.text(path)
		e.text(settings[path])
	}
}

func (d *decoder) settings() map[string]string {
	count := d.length(2)
	if count == 0 {
		return nil
	}
	settings, last := map[string]string{}, ""
	for range count {
		path := d.text()
		if path <= last {
			d.fail(errors.New("the study's settings are out of order"))
		}
		settings[path], last = d.text(), path
	}
	return settings
}
