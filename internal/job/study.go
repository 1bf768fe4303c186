package job

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/job/observe"
)

// FormatVersion is the newest format of results directories and messages that this
// release reads and writes. Format 3 is the first that names the kind of job.
const FormatVersion = 3

// Study is what all jobs in one results directory have in common. Its kind builds
// it, and nothing changes it afterwards.
type Study struct {
	Kind Kind
	// Name is what reports call the study.
	Name string
	// Definition is a JSON object from which Kind.ReadStudy rebuilds the study.
	// Manifests and messages carry it.
	Definition []byte
	// Format is the lowest format that can hold the study, so that older releases
	// can serve it whenever they would get it right.
	Format int
	// Hash covers everything in the study that affects the values in its rows.
	Hash [16]byte

	// Numbers names the numeric values of each job, and Texts its text values.
	Numbers, Texts []string
	// IDOrder, if set, is the order in which the first numbers enter a job's id.
	IDOrder []int
	// Parameters are the columns that describe a job. A column may be derived from
	// the job's values, and a value need not have a column.
	Parameters []Column[Job]
	Outputs    []Output
	// HasMethods adds Row.Method to the columns.
	HasMethods bool
	Sides      []SideTable

	// Program is nil unless jobs run a user's program. Then only the workers that have that program
	// run them, batches are sized from measured times, and the directory has a table of logs.
	Program ProgramID

	// Observed summarises the observations. Its Count is 0 if there are none.
	Observed observe.Summary
	// Observations are too large for Definition, and are stored and sent separately.
	Observations *observe.Set
	// InputCurves are the measured curves that drive the jobs. They are stored and sent with the
	// observations. InputSummary identifies them, and is empty if there are none.
	InputCurves  observe.Curves
	InputSummary string
}

// Output is a number that each job computes.
type Output struct {
	Name string
	// Stage and Norm are set if the output is an error, or a difference between meshes.
	Stage, Norm string
}

// OutputIndex returns the position of an output in Row.Outputs, or -1.
func (s *Study) OutputIndex(name string) int {
	return slices.IndexFunc(s.Outputs, func(o Output) bool { return o.Name == name })
}

// NewJob returns a job of the study with zero values, for Column.SetNumber to fill.
func (s *Study) NewJob() Job {
	return Job{make([]float64, len(s.Numbers)), make([]string, len(s.Texts))}
}

// NewRow returns an empty row for a job, with room for its outputs and curves.
func (s *Study) NewRow(j Job, slab *Slab) Row {
	row := Row{Job: j, Outputs: slab.Take(len(s.Outputs))}
	for i := range s.Sides {
		row.Curves = append(row.Curves, make([][]float64, len(s.Sides[i].Curves))...)
	}
	return row
}

// HasData reports whether the study has observations or input curves loaded.
func (s *Study) HasData() bool { return s.Observations != nil || s.InputCurves != nil }

// LacksData reports whether the study has observations or input curves that are not loaded yet.
func (s *Study) LacksData() bool {
	return (s.Observed.Count > 0 || s.InputSummary != "") && !s.HasData()
}

// WithData returns a copy of the study that has its observations and input curves loaded.
func (s *Study) WithData(set *observe.Set, curves observe.Curves) *Study {
	loaded := s.WithObservations(set)
	loaded.InputCurves = curves
	return loaded
}

// WithObservations returns a copy of the study that has its observations loaded.
func (s *Study) WithObservations(set *observe.Set) *Study {
	loaded := *s
	loaded.Observations = set
	return &loaded
}

// ID returns the id of one of the study's jobs. Stored rows are found by their ids, so this computation must never change.
func (s *Study) ID(j Job) ID {
	data := append(make([]byte, 0, 256), s.Hash[:]...)
	for i, v := range j.Numbers {
		if i < len(s.IDOrder) {
			v = j.Numbers[s.IDOrder[i]]
		}
		if v == 0 {
			v = 0 // -0 and 0 are the same job.
		}
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
	}
	for i, text := range j.Texts {
		// The length keeps ("ab", "c") apart from ("a", "bc"). The last text needs no length.
		if i < len(j.Texts)-1 {
			data = binary.AppendUvarint(data, uint64(len(text)))
		}
		data = append(data, text...)
	}
	sum := sha256.Sum256(data)
	return ID(sum[:16])
}

// Mark is written into files and messages, so that those of another study are never mistaken for those of this study.
// The way it is computed must never change either.
func (s *Study) Mark() string {
	return (&Study{Hash: s.Hash}).ID(Job{Numbers: make([]float64, 10)}).String()
}

// Difference names the first thing in which other differs from s, calling s "there"
// and other "here". It is empty if their rows may share a directory.
func (s *Study) Difference(other *Study) string {
	comparer, canCompare := s.Kind.(Comparer)
	switch {
	case s.Kind.Name() != other.Kind.Name():
		return fmt.Sprintf("the kind of job is %s there and %s here", s.Kind.Name(), other.Kind.Name())
	case canCompare:
		return comparer.Difference(s, other)
	case !bytes.Equal(s.Definition, other.Definition):
		return fmt.Sprintf("it is %s there and %s here", s.Definition, other.Definition)
	}
	return ""
}

// Describe lists a job's values for people, as in "n=16 limiter=minmod".
func (s *Study) Describe(j Job) string {
	if describer, ok := s.Kind.(Describer); ok {
		return describer.Describe(s, j)
	}
	var parts []string
	for i, name := range s.Numbers {
		parts = append(parts, name+"="+strconv.FormatFloat(j.Numbers[i], 'g', -1, 64))
	}
	for i, name := range s.Texts {
		parts = append(parts, name+"="+j.Texts[i])
	}
	return strings.Join(parts, " ")
}

const sweepIDBytes = 5

// NewSweepID returns a random id for a new results directory.
func NewSweepID() string {
	id := make([]byte, sweepIDBytes)
	_, _ = rand.Read(id) // It is documented never to fail.
	return hex.EncodeToString(id)
}

// IsSweepID reports whether text has the form of a sweep's id, and so is safe in
// a NATS subject.
func IsSweepID(text string) bool {
	id, err := hex.DecodeString(text)
	return err == nil && len(id) == sweepIDBytes && text == strings.ToLower(text)
}
