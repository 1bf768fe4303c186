// Package observe holds a study's observations: the places and times at which its
// solutions are sampled, and the values that were measured there.
package observe

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/kernel"
)

// MaxCount limits the number of observations in a study.
const MaxCount = 100_000

// Setting is the path at which a study stores the Summary of its observations.
const Setting = "observe"

// Misfit names the column of the table runs that holds each job's misfit, as computed by Set.Misfit.
const Misfit = "misfit"

// Set has one element for each observation in every slice that is not nil. It is
// schema.Observations, where the fields are described.
type Set struct{ X, Y, Z, T, Measured, Weights []float64 }

// The quantities of an observation, in the order of Set's fields.
const (
	X = iota
	Y
	Z
	T
	U
	Weight
	quantities
)

// Keys names the quantities as the table [observe] does.
var Keys = [quantities]string{"x", "y", "z", "t", "u", "weight"}

// Columns returns the set's fields by quantity.
func (s *Set) Columns() [quantities]*[]float64 {
	return [...]*[]float64{&s.X, &s.Y, &s.Z, &s.T, &s.Measured, &s.Weights}
}

// Len is the number of observations. The observations of a program need not have an x.
func (s *Set) Len() (count int) {
	for _, column := range s.Columns() {
		count = max(count, len(*column))
	}
	return count
}

// Times returns the times at which a job with the given t_end is observed.
func (s *Set) Times(end float64) []float64 {
	if s.T != nil {
		return s.T
	}
	return slices.Repeat([]float64{end}, len(s.X))
}

// Check returns an error unless the set is valid for a problem of the given dimensions.
func (s *Set) Check(dimensions int) error {
	if len(s.X) == 0 || len(s.X) > MaxCount {
		return fmt.Errorf("there are %d observations, but there must be from 1 to %d", len(s.X), MaxCount)
	}
	present := [quantities]bool{true, dimensions > 1, dimensions > 2, s.T != nil, s.Measured != nil, s.Measured != nil}
	for q, column := range s.Columns() {
		want := 0
		if present[q] {
			want = len(s.X)
		}
		if len(*column) != want {
			return fmt.Errorf("the observations have %d values of %s, but need %d", len(*column), Keys[q], want)
		}
		if slices.ContainsFunc(*column, func(v float64) bool { return !kernel.Finite(v) }) {
			return fmt.Errorf("the observations have a value of %s that is not finite", Keys[q])
		}
	}
	if s.Measured != nil && (slices.Min(s.Weights) < 0 || slices.Max(s.Weights) == 0) {
		return errors.New("the weights of the observations must not be negative, nor all 0")
	}
	return nil
}

// Misfit is √(Σ w·(model − measured)² / Σ w). It scales its terms so that their
// squares neither overflow nor vanish, and gives the same bits on every machine.
func (s *Set) Misfit(model []float64) float64 {
	heaviest := slices.Max(s.Weights)
	residual := func(i int) float64 { return math.Sqrt(s.Weights[i]/heaviest) * (model[i] - s.Measured[i]) }
	var largest, squares, weights float64
	for i := range model {
		largest = max(largest, math.Abs(residual(i)))
	}
	if largest == 0 {
		return 0
	}
	for i := range model {
		r := residual(i) / largest
		squares, weights = squares+float64(r*r), weights+s.Weights[i]/heaviest
	}
	return largest * math.Sqrt(squares/weights)
}

// Summary is stored in a study in place of the set, which may be large. It identifies
// the set, and is enough to decide the study's columns.
type Summary struct {
	Count    int
	Measured bool
	Digest   string
}

// Summary is part of job ids, so the way it is computed must never change.
func (s *Set) Summary() Summary {
	hash := sha256.New()
	var data []byte
	for _, column := range s.Columns() {
		data = binary.LittleEndian.AppendUint64(data[:0], uint64(len(*column)))
		for _, v := range *column {
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
		}
		hash.Write(data)
	}
	return Summary{s.Len(), s.Measured != nil, fmt.Sprintf("%x", hash.Sum(nil)[:16])}
}

// String is the text of the setting, as in "58 measured 9f86d0…".
func (s Summary) String() string {
	kind := "points"
	if s.Measured {
		kind = "measured"
	}
	return fmt.Sprintf("%d %s %s", s.Count, kind, s.Digest)
}

// ParseSummary undoes String. It returns the zero Summary for the empty text.
func ParseSummary(text string) Summary {
	count, rest, _ := strings.Cut(text, " ")
	kind, digest, _ := strings.Cut(rest, " ")
	n, _ := strconv.Atoi(count)
	return Summary{n, kind == "measured", digest}
}

// CSV returns the set as a results directory keeps it: a plain table with a
// column for each quantity, and every digit.
func (s *Set) CSV() []byte {
	var text []byte
	for i := -1; i < s.Len(); i++ {
		for q, column := range s.Columns() {
			switch {
			case *column == nil:
			case i < 0:
				text = append(append(text, Keys[q]...), ',')
			default:
				text = append(strconv.AppendFloat(text, (*column)[i], 'g', -1, 64), ',')
			}
		}
		text[len(text)-1] = '\n'
	}
	return text
}

// ParseCSV undoes CSV. Its caller must compare the result's Summary with the study's.
func ParseCSV(data []byte) (*Set, error) {
	s := &Set{}
	var columns []*[]float64
	for line := range strings.Lines(string(data)) {
		cells := strings.Split(strings.TrimSpace(line), ",")
		if columns == nil {
			for _, name := range cells {
				q := slices.Index(Keys[:], name)
				if q < 0 {
					return nil, errors.New("it has an unknown column")
				}
				columns = append(columns, s.Columns()[q])
			}
			continue
		}
		if len(cells) != len(columns) {
			return nil, errors.New("a row has the wrong length")
		}
		for i, cell := range cells {
			v, err := strconv.ParseFloat(cell, 64)
			if err != nil {
				return nil, errors.New("a value is not a number")
			}
			*columns[i] = append(*columns[i], v)
		}
	}
	return s, nil
}
