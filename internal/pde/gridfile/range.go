package gridfile

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/kernel/wide"
	"github.com/fracsweep/sweep/internal/pde/notation"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// span is a range of values. Each is computed with 32 digits from the numbers
// as the user typed them and rounded once, so 0.1 + 2·0.1 is the float64 of 0.3.
type span struct {
	from, stride wide.Number
	geometric    bool
	// count is a float64 because it may be far past the limit.
	count float64
	// last is to, if the range lands on it, and NaN otherwise.
	last float64
	// nearMiss is the next value, if that is only just past to, and otherwise 0.
	nearMiss float64
}

// notice says where a step or a factor with too few digits costs the range a value that was probably meant.
func (s *span) notice(name string) string {
	const remedy = `give it in full, as in step = "1/3" or factor = "10^(1/3)"`
	if s.nearMiss != 0 {
		return fmt.Sprintf("The range of %s ends at %s, as its next value, %s, is just past to. If the step or factor is rounded, %s.",
			name, decimal.Format(s.at(int(s.count)-1)), decimal.Format(s.nearMiss), remedy)
	}
	for i := 1; s.geometric && i < int(min(s.count, 1000)); i++ {
		if v := s.at(i); !decimal.Alike(v, decimal.Round(v, 3)) && math.Abs(v/decimal.Round(v, 3)-1) < 1e-9 && math.Abs(s.stride.Float()-1) > 1e-6 {
			return fmt.Sprintf("The range of %s has %s, which a condition does not take for %s. If the factor is rounded, %s.",
				name, decimal.Format(v), decimal.Format(decimal.Round(v, 3)), remedy)
		}
	}
	return ""
}

func (s *span) at(i int) float64 {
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

// simplestNumber returns the number that v stands for: a short decimal, or else
// a simple fraction such as 1/3, or else v itself.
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

func (r *reader) readRange(e *entry) (*span, error) {
	name := study.Shorten(e.typed)
	numbers := map[string]float64{}
	for _, part := range e.entries {
		if !slices.Contains(rangeKeys, part.key) {
			remedy := rangeForms
			if nearest := words.Nearest(part.key, slices.Concat(rangeKeys, intervalKeys)); nearest != "" && part.key != "stop" {
				remedy = "did you mean " + nearest + "?"
			}
			return nil, r.refuse(part.offset, fmt.Sprintf("unknown key %q in the range of %s", study.Shorten(part.typed), name), remedy)
		}
		v, err := r.rangeNumber(name, part)
		if err != nil {
			return nil, err
		}
		numbers[part.key] = v
	}
	switch {
	case e.byKey["to"] == nil:
		return nil, r.refuse(e.offset, "the range of "+name+" has no to, so it never ends", rangeForms)
	case e.byKey["from"] == nil:
		return nil, r.refuse(e.offset, "the range of "+name+" has no from", rangeForms)
	case len(numbers) == 2:
		remedy := rangeForms
		if r.axisTable.byKey[e.key] == e {
			remedy += "; or else add fit = true, or samples = 64 at the top of the file"
		}
		return nil, r.refuse(e.offset, "the range of "+name+" has no step, factor or count", remedy)
	case len(numbers) > 3:
		return nil, r.refuse(e.offset, "the range of "+name+" has more than one of step, factor and count", "keep one of them")
	}
	var s *span
	var err error
	from, to := numbers["from"], numbers["to"]
	switch {
	case e.byKey["step"] != nil:
		s, err = steppedSpan(from, to, numbers["step"])
	case e.byKey["factor"] != nil:
		s, err = geometricSpan(from, to, numbers["factor"])
	default:
		s, err = countedSpan(from, to, numbers["count"])
	}
	if err != nil {
		return nil, r.refuseFormula(e.offset, name, err)
	}
	return s, nil
}

func (r *reader) rangeNumber(name string, part *entry) (float64, error) {
	key := part.key + " in the range of " + name
	var v float64
	switch {
	case part.isNumber():
		v = part.float()
	case part.kind == unstable.String:
		f, err := notation.Symbols.Compile(part.text, nil)
		if unknown, ok := errors.AsType[*formula.UnknownNameError](err); ok {
			return 0, r.refuse(part.offset, fmt.Sprintf("%s must be a constant, but uses %s", key, study.Shorten(unknown.Name)),
				"give the range to an axis of your own, and make "+name+" a formula of that axis")
		}
		if err != nil {
			return 0, r.refuseFormula(part.offset, key, err)
		}
		v = f.Eval(nil)
	default:
		return 0, r.refuse(part.offset, fmt.Sprintf("%s is %s, but must be a number", key, part.describe()), rangeForms)
	}
	switch size := math.Abs(v); {
	case math.IsInf(v, 0) && part.key == "to":
		return 0, r.refuse(part.offset, "the range of "+name+" goes to infinity, so it never ends", "give a finite to")
	case v != 0 && !(size >= 1e-100 && size <= 1e100):
		return 0, r.refuse(part.offset, fmt.Sprintf("%s is %s", key, words.Number(v)), "give 0, or a number between 1e-100 and 1e100 in size")
	}
	return v, nil
}

// endAfter ends the span at to, which lies the given number of strides away.
func (s *span) endAfter(strides, to float64) *span {
	s.count, s.last = math.Floor(strides)+1, math.NaN()
	// The slack is for ends such as pi/10 that no float64 holds exactly.
	if whole := math.Round(strides); math.Abs(strides-whole) <= 1e-9+float64(1e-15*whole) && whole > 0 {
		s.count, s.last = whole+1, to
	} else if whole > strides && whole-strides < 1e-3 {
		s.nearMiss = s.at(int(whole))
	}
	return s
}

func steppedSpan(from, to, step float64) (*span, error) {
	if step == 0 {
		return nil, errors.New("with a step of 0 the range never ends; give a step that leads towards to")
	}
	s := &span{from: simplestNumber(from), stride: simplestNumber(step)}
	strides := simplestNumber(to).Sub(s.from).Div(s.stride).Float()
	if strides < 0 {
		return nil, fmt.Errorf("a step of %s leads away from %s, so the range never ends; write step = %s, or swap from and to",
			words.Number(step), words.Number(to), words.Number(-step))
	}
	return s.endAfter(strides, to), nil
}

func geometricSpan(from, to, factor float64) (*span, error) {
	switch {
	case factor <= 0 || factor == 1:
		return nil, fmt.Errorf("with a factor of %s the range never ends; give a positive factor other than 1, such as 0.5 or 2", words.Number(factor))
	case from*to <= 0:
		return nil, fmt.Errorf("no factor leads from %s to %s, so the range never ends; give ends of the same sign, neither of them 0", words.Number(from), words.Number(to))
	}
	s := &span{from: simplestNumber(from), stride: simplestNumber(factor), geometric: true}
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

func countedSpan(from, to, count float64) (*span, error) {
	holdsBothEnds := count >= 2 || count == 1 && from == to
	if count != math.Round(count) || !holdsBothEnds {
		return nil, fmt.Errorf("count is %s, but must be a whole number, and at least 2 to hold both ends; it is the number of values, and step is their distance", words.Number(count))
	}
	s := &span{from: simplestNumber(from), count: count, last: to}
	s.stride = simplestNumber(to).Sub(s.from).Div(wide.Of(max(count-1, 1)))
	return s, nil
}

func (r *reader) compileRange(a *axis) error {
	s, err := r.readRange(r.axisTable.byKey[foldKey(a.name)])
	if err != nil {
		return err
	}
	a.size, a.notice = int(s.count), s.notice(a.name)
	head := make([]float64, min(a.size, 1<<14))
	for i := range head {
		head[i] = s.at(i)
	}
	a.value = func(i int, _ []float64) float64 {
		if i < len(head) {
			return head[i]
		}
		return s.at(i)
	}
	return nil
}
