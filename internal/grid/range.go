package grid

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/kernel/wide"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// steppedRange is a range with a step, a factor or a count. Each value is computed
// to 32 digits from the numbers as the user typed them, and then rounded once. So
// 0.1 + 2·0.1 gives exactly the float64 of 0.3.
type steppedRange struct {
	from, stride wide.Number
	geometric    bool
	// count is a float64 because it may be far past the limit.
	count float64
	// last is the value of the key "to" if the range lands on it, and NaN otherwise.
	last float64
	// nearMiss is the next value, if that is only just past the end, and otherwise 0.
	nearMiss float64
}

// notices warns if a step or a factor seems to be typed with too few digits, so that
// the range misses a value that the user probably meant.
func (s *steppedRange) notices(name string) []string {
	const remedy = `give it in full, as in step = "1/3" or factor = "10^(1/3)"`
	if s.nearMiss != 0 {
		return []string{fmt.Sprintf("The range of %s ends at %s, as its next value, %s, is just past to. If the step or factor is rounded, %s.",
			name, decimal.Format(s.at(int(s.count)-1)), decimal.Format(s.nearMiss), remedy)}
	}
	for i := 1; s.geometric && i < int(min(s.count, 1000)); i++ {
		if v := s.at(i); !decimal.Alike(v, decimal.Round(v, 3)) && math.Abs(v/decimal.Round(v, 3)-1) < 1e-9 && math.Abs(s.stride.Float()-1) > 1e-6 {
			return []string{fmt.Sprintf("The range of %s has %s, which a condition does not take for %s. If the factor is rounded, %s.",
				name, decimal.Format(v), decimal.Format(decimal.Round(v, 3)), remedy)}
		}
	}
	return nil
}

func (s *steppedRange) at(i int) float64 {
	switch {
	case float64(i+1) == s.count && !math.IsNaN(s.last):
		return s.last
	case s.geometric:
		return s.from.Mul(s.stride.PowInt(i)).Float()
	}
	v := s.from.Add(s.stride.Mul(wide.Of(float64(i)))).Float()
	if math.Abs(v) < 1e-24*math.Abs(s.from.Float()) {
		return 0 // What is left of −0.3 + 3·0.1 is round-off.
	}
	return v
}

// cachedAt returns a function that gives the range's i-th value, for use by an axis. The first values are precomputed.
func (s *steppedRange) cachedAt() func(int, []float64) float64 {
	head := make([]float64, int(min(s.count, 1<<14)))
	for i := range head {
		head[i] = s.at(i)
	}
	return func(i int, _ []float64) float64 {
		if i < len(head) {
			return head[i]
		}
		return s.at(i)
	}
}

// simplestNumber returns the number that the user most likely meant by v:
// a short decimal, or else a simple fraction such as 1/3, or else v itself.
func simplestNumber(v float64) wide.Number {
	short := strconv.FormatFloat(v, 'e', 13, 64)
	if back, _ := strconv.ParseFloat(short, 64); back == v {
		decimal, _ := new(big.Rat).SetString(short)
		return wide.OfRat(decimal)
	}
	// Each p/q is a convergent of v's continued fraction.
	p, q, lastP, lastQ := 1.0, 0.0, 0.0, 1.0
	for rest := math.Abs(v); math.Abs(p*q) < 1e13; {
		whole := math.Floor(rest)
		p, q, lastP, lastQ = math.FMA(whole, p, lastP), math.FMA(whole, q, lastQ), p, q
		if p/q == math.Abs(v) && p*q < 1e13 {
			return wide.Of(math.Copysign(p, v)).Div(wide.Of(q))
		}
		rest = 1 / (rest - whole)
	}
	return wide.Of(v)
}

var rangeKeys = []string{"from", "to", "step", "factor", "count"}

const rangeForms = "a range has from, to and one of step, factor and count, as in { from = 1.2, to = 1.8, step = 0.3 }"

func (r *Reader) readRange(e *tomlfile.Entry) (*steppedRange, error) {
	name := tomlfile.Shorten(e.Typed)
	numbers := map[string]float64{}
	for _, part := range e.Entries() {
		if !slices.Contains(rangeKeys, part.Key) {
			return nil, r.refuseKey(part, "in the range of "+name, slices.Concat(rangeKeys, intervalKeys), rangeForms)
		}
		v, err := r.rangeNumber(name, part)
		if err != nil {
			return nil, err
		}
		numbers[part.Key] = v
	}
	switch {
	case e.Get("to") == nil:
		return nil, r.Refuse(e.Offset, "the range of "+name+" has no to, so it never ends", rangeForms)
	case e.Get("from") == nil:
		return nil, r.Refuse(e.Offset, "the range of "+name+" has no from", rangeForms)
	case len(numbers) == 2:
		remedy := rangeForms
		if r.AxisTable.Get(e.Key) == e {
			remedy += "; or else add fit = true, or samples = 64 at the top of the file"
		}
		return nil, r.Refuse(e.Offset, "the range of "+name+" has no step, factor or count", remedy)
	case len(numbers) > 3:
		return nil, r.Refuse(e.Offset, "the range of "+name+" has more than one of step, factor and count", "keep one of them")
	}
	var s *steppedRange
	var err error
	from, to := numbers["from"], numbers["to"]
	switch {
	case e.Get("step") != nil:
		s, err = rangeByStep(from, to, numbers["step"])
	case e.Get("factor") != nil:
		s, err = rangeByFactor(from, to, numbers["factor"])
	default:
		s, err = rangeByCount(from, to, numbers["count"])
	}
	if err != nil {
		return nil, r.RefuseFormula(e.Offset, name, err)
	}
	return s, nil
}

func (r *Reader) rangeNumber(name string, part *tomlfile.Entry) (float64, error) {
	key := part.Key + " in the range of " + name
	var v float64
	switch {
	case part.IsNumber():
		v = part.Float()
	case part.IsText():
		f, err := r.Symbols.Compile(part.Text, nil)
		if unknown, ok := errors.AsType[*formula.UnknownNameError](err); ok {
			return 0, r.Refuse(part.Offset, fmt.Sprintf("%s must be a constant, but uses %s", key, tomlfile.Shorten(unknown.Name)),
				"give the range to an axis of your own, and make "+name+" a formula of that axis")
		}
		if err != nil {
			return 0, r.RefuseFormula(part.Offset, key, err)
		}
		v = f.Eval(nil)
	default:
		return 0, r.Refuse(part.Offset, fmt.Sprintf("%s is %s, but must be a number", key, part.Describe()), rangeForms)
	}
	switch size := math.Abs(v); {
	case math.IsInf(v, 0) && part.Key == "to":
		return 0, r.Refuse(part.Offset, "the range of "+name+" goes to infinity, so it never ends", "give a finite to")
	case v != 0 && !(size >= 1e-100 && size <= 1e100):
		return 0, r.Refuse(part.Offset, fmt.Sprintf("%s is %s", key, words.Number(v)), "give 0, or a number between 1e-100 and 1e100 in size")
	}
	return v, nil
}

// endAfter sets the count of a range whose end lies the given number of strides from its start.
func (s *steppedRange) endAfter(strides, to float64) *steppedRange {
	s.count, s.last = math.Floor(strides)+1, math.NaN()
	// The slack is for ends such as pi/10 that no float64 holds exactly.
	if whole := math.Round(strides); math.Abs(strides-whole) <= 1e-9+float64(1e-15*whole) && whole > 0 {
		s.count, s.last = whole+1, to
	} else if whole > strides && whole-strides < 1e-3 {
		s.nearMiss = s.at(int(whole))
	}
	return s
}

func rangeByStep(from, to, step float64) (*steppedRange, error) {
	if step == 0 {
		return nil, errors.New("with a step of 0 the range never ends; give a step that leads towards to")
	}
	s := &steppedRange{from: simplestNumber(from), stride: simplestNumber(step)}
	strides := simplestNumber(to).Sub(s.from).Div(s.stride).Float()
	if strides < 0 {
		return nil, fmt.Errorf("a step of %s leads away from %s, so the range never ends; write step = %s, or swap from and to",
			words.Number(step), words.Number(to), words.Number(-step))
	}
	return s.endAfter(strides, to), nil
}

func rangeByFactor(from, to, factor float64) (*steppedRange, error) {
	switch {
	case factor <= 0 || factor == 1:
		return nil, fmt.Errorf("with a factor of %s the range never ends; give a positive factor other than 1, such as 0.5 or 2", words.Number(factor))
	case from*to <= 0:
		return nil, fmt.Errorf("no factor leads from %s to %s, so the range never ends; give ends of the same sign, neither of them 0", words.Number(from), words.Number(to))
	}
	s := &steppedRange{from: simplestNumber(from), stride: simplestNumber(factor), geometric: true}
	strides := simplestNumber(to).Div(s.from).Log().Div(s.stride.Log()).Float()
	if from == to {
		strides = 0
	}
	if strides < 0 {
		return nil, fmt.Errorf("a factor of %s leads away from %s, so the range never ends; write factor = %s, or swap from and to",
			words.Number(factor), words.Number(to), words.Number(1/factor))
	}
	return s.endAfter(strides, to), nil
}

func rangeByCount(from, to, count float64) (*steppedRange, error) {
	holdsBothEnds := count >= 2 || count == 1 && from == to
	if count != math.Round(count) || !holdsBothEnds {
		return nil, fmt.Errorf("count is %s, but must be a whole number, and at least 2 to hold both ends; it is the number of values, and step is their distance", words.Number(count))
	}
	s := &steppedRange{from: simplestNumber(from), count: count, last: to}
	s.stride = simplestNumber(to).Sub(s.from).Div(wide.Of(max(count-1, 1)))
	return s, nil
}
