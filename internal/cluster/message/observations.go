package message

import (
	"errors"

	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/schema"
)

const observationsKind = "SWPO"

// LacksObservations reports whether a study that came in a batch must yet be given
// its observations. They may be large, so they travel once and on their own.
func LacksObservations(s schema.Study) bool {
	return s.Observations == nil && s.Settings[observe.Setting] != ""
}

// EncodeObservations returns the observations of a study that has some.
func EncodeObservations(s schema.Study) []byte {
	set := (*observe.Set)(s.Observations)
	e := newEncoder(observationsKind, s.Format(), 64+8*len(set.Columns())*len(set.X))
	for _, column := range set.Columns() {
		e.floats(*column)
	}
	return e.finish()
}

// DecodeObservations reads a message, and refuses one of another study.
func DecodeObservations(data []byte, s schema.Study) (*schema.Observations, error) {
	d, err := newDecoder(observationsKind, data, schema.FormatVersion)
	if err != nil {
		return nil, err
	}
	set := &observe.Set{}
	for _, column := range set.Columns() {
		*column = d.floats()
	}
	if set.Summary().String() != s.Settings[observe.Setting] {
		d.fail(errors.New("the observations belong to another study"))
	}
	if err := d.finish(); err != nil {
		return nil, err
	}
	return (*schema.Observations)(set), nil
}
