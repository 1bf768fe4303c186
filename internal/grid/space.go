package grid

import (
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/text/words"
)

// Space is the set of a grid's points: every combination of its axes' values that
// the where condition keeps. Its methods work after Reader.Compile.
type Space struct {
	// Axes holds the axis of each slot.
	Axes []*Axis

	// In ordered, each axis comes after those that it needs. The last varies fastest.
	ordered []*Axis
	// numbers and texts are the axes that make up a job.
	numbers, texts, fitted []*Axis
	// sample and trial are hidden axes that number points: sample those of the sampled axes, and trial those that a fit
	// tries first.
	sample, trial *Axis
	// vocabulary lists the allowed values of all text axes.
	vocabulary []string
	where      *formula.Condition
	whereSlots []int
	rules      []Rule
}

// Point is one combination of the axes' values.
type Point struct {
	// Values has the value of each slot.
	Values []float64

	space *Space
	// positions has the index of each value on its axis.
	positions []int
	// perAxis, if not 0, makes walk visit only about that many values of each axis.
	// They are evenly spread, and include both ends.
	perAxis int
	// texts holds the text values of the last job. The next job shares this slice if its text values are the same.
	texts []string
}

func (s *Space) newPoint() *Point {
	return &Point{space: s, positions: make([]int, len(s.Axes)), Values: make([]float64, len(s.Axes))}
}

// Names returns the names of a job's Numbers and Texts.
func (s *Space) Names() (numbers, texts []string) {
	for _, a := range s.numbers {
		numbers = append(numbers, a.Name)
	}
	for _, a := range s.texts {
		texts = append(texts, a.Name)
	}
	return numbers, texts
}

// Job returns the job at the point.
func (p *Point) Job() job.Job { return p.jobIn(make([]float64, len(p.space.numbers))) }

// jobIn is like Job, but uses the given memory for the numbers, which must be zeroed.
func (p *Point) jobIn(numbers []float64) job.Job {
	for i, a := range p.space.numbers {
		if !a.Zeroed {
			numbers[i] = p.Values[a.Slot]
		}
	}
	for i, a := range p.space.texts {
		if word := p.word(a); i == len(p.texts) || p.texts[i] != word {
			p.texts = append(p.texts[:i:i], word) // This copies, so earlier jobs keep their text values.
		}
	}
	return job.Job{Numbers: numbers, Texts: p.texts}
}

func (p *Point) word(a *Axis) string { return p.space.vocabulary[int(p.Values[a.Slot])] }

func (p *Point) isKept() bool { return p.space.where == nil || p.space.where.Holds(p.Values) }

// WhereUses reports whether the where condition uses the named axis.
func (s *Space) WhereUses(name string) bool { return s.where != nil && s.where.Uses(name) }

func (s *Space) jobs(yield func(job.Job) bool) {
	var slab job.Slab
	p := s.newPoint()
	p.walk(s.ordered, func() bool { return !p.isKept() || yield(p.jobIn(slab.Take(len(s.numbers)))) })
}

// walk visits every combination of the axes' values, like an odometer. If visit
// returns false, walk leaves the point there and returns false.
func (p *Point) walk(axes []*Axis, visit func() bool) bool {
	for _, a := range axes {
		p.positions[a.Slot] = 0
	}
	for level := 0; level >= 0; {
		for _, a := range axes[level:] {
			p.Values[a.Slot] = a.at(p.positions[a.Slot], p.Values)
		}
		if !visit() {
			return false
		}
		for level = len(axes) - 1; level >= 0; level-- {
			a := axes[level]
			position := &p.positions[a.Slot]
			*position++
			if *position < a.size {
				if p.perAxis > 0 {
					*position = min(*position+(a.size-2)/(p.perAxis-1), a.size-1)
				}
				break
			}
			*position = 0
		}
	}
	return true
}

// First returns the grid's first point, even if the where condition drops it.
func (s *Space) First() *Point {
	p := s.newPoint()
	p.walk(s.ordered, stop)
	return p
}

func stop() bool { return false }

// needed returns the axes of the slots and all the axes that those depend on, in order.
func (s *Space) needed(slots []int) []*Axis {
	wanted := make([]bool, len(s.ordered))
	for _, slot := range slots {
		wanted[slot] = true
	}
	for _, a := range slices.Backward(s.ordered) {
		for _, slot := range a.Needs {
			wanted[slot] = wanted[slot] || wanted[a.Slot]
		}
	}
	return slices.DeleteFunc(slices.Clone(s.ordered), func(a *Axis) bool { return !wanted[a.Slot] })
}

func except(axes []*Axis, others ...*Axis) []*Axis {
	return slices.DeleteFunc(slices.Clone(axes), func(a *Axis) bool { return slices.Contains(others, a) })
}

// countPoints returns the number of combinations of the axes' values, and the number
// of axes that have several values.
func countPoints(axes []*Axis) (points, varying int) {
	points = 1
	for _, a := range axes {
		if points *= a.size; a.size > 1 {
			varying++
		}
	}
	return points, varying
}

// find moves p through the combinations of the slots' values until one matches and
// is part of a point that the where condition keeps. It then calls visit, and goes on
// if that returns true. It returns true if visit stopped it.
//
// It is quick because it skips every axis that neither the slots nor the condition need.
func (p *Point) find(slots []int, matches, visit func() bool) bool {
	axes := p.space.needed(slots)
	rest := except(p.space.needed(p.space.whereSlots), axes...)
	isDropped := func() bool { return !p.isKept() }
	// The inner walk stops at the first kept point, and returns true if there is none.
	return !p.walk(axes, func() bool { return !matches() || p.walk(rest, isDropped) || visit() })
}

// Find returns a point of the grid whose values match, or nil. Only the given slots,
// and those that they depend on, have values.
func (s *Space) Find(matches func(values []float64) bool, slots ...int) *Point {
	if p := s.newPoint(); p.find(slots, func() bool { return matches(p.Values) }, stop) {
		return p
	}
	return nil
}

// Along yields one point of the grid for each combination of the slots' values. The
// point is valid only until the next one is yielded.
func (s *Space) Along(slots []int) iter.Seq[*Point] { return s.Sample(slots, math.MaxInt) }

// Sample is like Along, but limits the work. If there are more than most combinations,
// it yields those of the axes' ends and then an even sample, up to most of each.
func (s *Space) Sample(slots []int, most int) iter.Seq[*Point] {
	passes := samplingPasses(s.needed(slots), most)
	if passes == nil {
		passes = []int{0}
	}
	others := except(s.ordered, s.needed(slices.Concat(slots, s.whereSlots))...)
	return func(yield func(*Point) bool) {
		p, more := s.newPoint(), true
		for _, p.perAxis = range passes {
			count := 0
			p.find(slots, func() bool { return true }, func() bool {
				p.walk(others, stop)
				more, count = yield(p), count+1
				return more && count < most
			})
			if !more {
				return
			}
		}
	}
}

// samplingPasses returns how many values of each axis to visit (Point.perAxis) in each pass over a large grid. The
// passes visit the ends of the axes, and then about most points. It returns nil if the grid has no more points than
// that.
func samplingPasses(axes []*Axis, most int) []int {
	if points, varying := countPoints(axes); points > most {
		return []int{2, max(2, int(math.Pow(float64(most), 1/float64(varying))))}
	}
	return nil
}

// Describe gives the values that the slots depend on, as in " at n = 8", for a message.
// It leaves out the axes that have one value, and those that the message names itself.
func (p *Point) Describe(slots []int, named ...*Axis) string {
	var parts []string
	for _, a := range except(p.space.needed(slots), named...) {
		switch {
		case a.Entry == nil || (a.size == 1 && a.interval == nil):
		case a.Words != nil:
			parts = append(parts, a.Name+" = "+p.word(a))
		default:
			parts = append(parts, a.Name+" = "+words.Number(p.Values[a.Slot]))
		}
	}
	if len(parts) == 0 {
		return ""
	}
	return " at " + strings.Join(parts, ", ")
}
