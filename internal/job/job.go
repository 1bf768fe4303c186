// Package job is the boundary between the runner and the things that it runs.
//
// A [Kind] is a sort of work, such as solving the built-in equation. It reads a
// grid file into a [Grid], whose jobs all belong to one [Study]. A [Job] is a list
// of named values, and running it gives a [Row] or a [Failure].
//
// The broker, the results directory, the searches and the report use only the
// types of this package, so they work with any kind.
package job

import (
	"encoding/hex"
	"fmt"
	"slices"
	"time"
)

// Job is one point of a grid. Study.Numbers and Study.Texts name its values.
//
// Jobs share their slices with each other, so never change a job in place: change a Clone. Also clone a job that is
// kept for long, or it keeps its neighbours in memory.
type Job struct {
	Numbers []float64 `toml:"numbers"`
	Texts   []string  `toml:"texts"`
}

// Clone returns a job that shares no memory with j.
func (j Job) Clone() Job { return Job{slices.Clone(j.Numbers), slices.Clone(j.Texts)} }

// ID identifies a job on any machine and in any release. See Study.ID.
type ID [16]byte

// String is the text of the job_id column.
func (id ID) String() string { return hex.EncodeToString(id[:]) }

// MarshalText and UnmarshalText let ids stand in stored text.
func (id ID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, id[:]), nil }

func (id *ID) UnmarshalText(text []byte) (err error) {
	*id, err = ParseID(text)
	return err
}

// ParseID reads the text that ID.String writes.
func ParseID[Text string | []byte](text Text) (id ID, err error) {
	if len(text) != hex.EncodedLen(len(id)) {
		return id, fmt.Errorf("%q is not a job id", string(text))
	}
	_, err = hex.Decode(id[:], []byte(text))
	return id, err
}

// Row is the result of a job that succeeded.
type Row struct {
	Job Job
	// Outputs has a number for each of Study.Outputs. NaN means that the output
	// does not apply to this job, and is stored as null.
	Outputs []float64
	// Curves has a slice for each curve of the study's side tables, in the order
	// of Study.Sides. A slice is nil if the curve does not apply to this job.
	Curves [][]float64
	// Method says how the row was computed, in a study that has several methods.
	Method string
	// Seconds is how long the job took.
	Seconds float64
	// Log is what the job printed, in a study with a program. It is set even if the job fails.
	Log string
	Origin
}

// Failure records a job that gave no row.
type Failure struct {
	Job    Job
	Reason string
	Log    string
	Origin
}

// Origin says who ran a job, and when it ended.
type Origin struct {
	Worker     string
	FinishedAt time.Time
	Version    string
}

// Slab hands out small slices that are cut from larger ones. A sweep can have
// millions of jobs, and one allocation for each would be a large share of its time.
type Slab struct {
	// block is the latest of the larger slices, and its length is what has been taken from it.
	block []float64
	// taken counts the numbers handed out since the last Reuse.
	taken int
}

// Take returns a new slice of n zeros. A nil slab allocates it on its own.
func (s *Slab) Take(n int) []float64 {
	const slicesPerBlock = 64
	if s == nil {
		return make([]float64, n)
	}
	if cap(s.block)-len(s.block) < n {
		s.block = make([]float64, 0, slicesPerBlock*n)
	}
	start := len(s.block)
	s.block, s.taken = s.block[:start+n], s.taken+n
	return s.block[start : start+n : start+n]
}

// Copy returns a new slice with the given values.
func (s *Slab) Copy(values []float64) []float64 { return append(s.Take(len(values))[:0], values...) }

// Reuse lets Take hand out the slab's memory again. Nothing may still use the
// slices that were taken before.
func (s *Slab) Reuse() {
	if s.taken > cap(s.block) {
		s.block = make([]float64, 0, s.taken+s.taken/4) // The next use is likely to be about as large.
	}
	clear(s.block)
	s.block, s.taken = s.block[:0], 0
}
