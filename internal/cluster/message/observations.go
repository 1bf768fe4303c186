package message

import (
	"errors"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
)

const observationsType = "SWPO"

// EncodeObservations returns a study's observations as a message. They can be large,
// so they are sent once for a sweep and not with each batch.
func EncodeObservations(s *job.Study) []byte {
	columns := s.Observations.Columns()
	e := newEncoder(observationsType, s.Format, 64+8*len(columns)*s.Observed.Count)
	for _, column := range columns {
		e.floats(*column)
	}
	return e.finish()
}

// DecodeObservations reads a message, and refuses one of another study.
func DecodeObservations(data []byte, s *job.Study) (*observe.Set, error) {
	d, err := newDecoder(observationsType, data, job.FormatVersion)
	if err != nil {
		return nil, err
	}
	set := &observe.Set{}
	for _, column := range set.Columns() {
		*column = d.floats()
	}
	if set.Summary() != s.Observed {
		d.fail(errors.New("the observations belong to another study"))
	}
	if err := d.finish(); err != nil {
		return nil, err
	}
	return set, nil
}
