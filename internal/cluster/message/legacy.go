package message

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"

	"github.com/fracsweep/sweep/internal/job"
)

// Formats 1 and 2 could hold only the first kind of job, and had a fixed binary
// layout for its study and its jobs. This file translates that layout. Released
// workers and coordinators read it, so nothing here may change.

// lastLegacyFormat is the last format with that layout.
const lastLegacyFormat = 2

// legacyStudy has the fields of a study's JSON definition that those formats carry.
type legacyStudy struct {
	Problem    string            `json:"problem"`
	Formulas   map[string]string `json:"formulas"`
	OwnAxes    []string          `json:"own_axes"`
	Richardson bool              `json:"richardson"`
	Profile    bool              `json:"profile"`
	// Settings came with format 2.
	Settings map[string]string `json:"settings"`
}

var legacyFormulas = []string{"length", "initial", "source", "exact"}

func (e *encoder) legacyStudy(definition []byte) {
	var s legacyStudy
	_ = json.Unmarshal(definition, &s) // The kind encoded it from the same fields.
	e.text(s.Problem)
	e.flag(s.Formulas != nil)
	if s.Formulas != nil {
		for _, name := range legacyFormulas {
			e.text(s.Formulas[name])
		}
	}
	e.count(len(s.OwnAxes))
	for _, name := range s.OwnAxes {
		e.text(name)
	}
	e.flag(s.Richardson)
	e.flag(s.Profile)
	if e.format == 2 {
		e.count(len(s.Settings))
		for _, path := range slices.Sorted(maps.Keys(s.Settings)) {
			e.text(path)
			e.text(s.Settings[path])
		}
	}
}

func (d *decoder) legacyStudy() (definition []byte) {
	s := legacyStudy{Problem: d.text(), Settings: map[string]string{}}
	if d.flag() {
		s.Formulas = map[string]string{}
		for _, name := range legacyFormulas {
			s.Formulas[name] = d.text()
		}
	}
	for range d.length(1) {
		s.OwnAxes = append(s.OwnAxes, d.text())
	}
	s.Richardson, s.Profile = d.flag(), d.flag()
	if d.format == 2 {
		last := ""
		for range d.length(2) {
			path := d.text()
			if path <= last {
				d.fail(errors.New("the study's settings are out of order"))
			}
			s.Settings[path], last = d.text(), path
		}
	}
	definition, _ = json.Marshal(s) // Texts and booleans always encode.
	return definition
}

// A legacy job has its numbers in three parts: eight floats, two counts, and a list
// of any length.
const legacyFloats, legacyCounts = 8, 2

func (e *encoder) legacyNumbers(j *job.Job) {
	for _, v := range j.Numbers[:legacyFloats] {
		e.float(v)
	}
	for _, v := range j.Numbers[legacyFloats:][:legacyCounts] {
		e.count(int(v))
	}
	e.floats(j.Numbers[legacyFloats+legacyCounts:])
}

func (d *decoder) legacyNumbers(numbers []float64) {
	d.fill(numbers[:legacyFloats])
	for i := range legacyCounts {
		numbers[legacyFloats+i] = float64(d.count())
	}
	list := numbers[legacyFloats+legacyCounts:]
	if d.count() != len(list) {
		d.fail(errors.New("a job's axes are not those of its study"))
	}
	d.fill(list)
}
