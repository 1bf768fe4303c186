// Package fading convolves a function of time with a kernel of fading memory. With the derivative of a
// solution as the function, that gives its Caputo derivative, or the uptake of an immobile zone.
//
// It shares no method with the solver's time steps, so that a derived source can show their errors.
package fading

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"sync"
)

// Kernel is the weight that a past value has in the convolution, as a function of that value's age.
type Kernel struct {
	// At is the weight at an age above 0, and Integral its integral from 0 to that age.
	At, Integral func(age float64) float64
}

// PowerLaw is the kernel of the Caputo derivative of an order in (0, 1]. For order 1 all its weight
// lies at age 0.
func PowerLaw(order float64) Kernel {
	scale := 1 / math.Gamma(2-order)
	return Kernel{
		At:       func(age float64) float64 { return scale * (1 - order) * math.Exp(-order*math.Log(age)) },
		Integral: func(age float64) float64 { return scale * math.Pow(age, 1-order) },
	}
}

// Exponential is the kernel of exchange at a single rate.
func Exponential(rate float64) Kernel {
	return Kernel{
		At:       func(age float64) float64 { return rate * math.Exp(-rate*age) },
		Integral: func(age float64) float64 { return -math.Expm1(-rate * age) },
	}
}

// Convolution is the integral of Kernel(t − s)·Func(s) over s from 0 to t. It is not safe for concurrent use.
type Convolution struct {
	Kernel Kernel
	// Func sets dst to its values at the given times. It may have an integrable pole at 0.
	Func func(dst, times []float64)
	// Breaks lists in ascending order the times at which Func may jump, or have a kink or a narrow peak.
	Breaks []float64
	// Tolerance, unless 0, replaces the default. A looser one copes with kinks that Breaks does not list.
	Tolerance float64

	times, values []float64
}

// ErrRough means that the quadrature failed. Its text is meant to follow the name of the convolution in a message.
var ErrRough = errors.New("cannot be integrated")

// tolerance ends the refinement of the quadrature. It bounds the change between the last two levels, relative to the
// integral of the integrand's absolute value. Each level about doubles the correct digits, so the error is far smaller.
const tolerance = 1e-11

// At returns the convolution at a time t > 0.
func (c *Convolution) At(t float64) (float64, error) {
	// Subtracting the latest value of Func cancels the pole of the kernel, and leaves the kernel's own integral.
	latest := c.sample(append(c.times[:0], t*(1-inset)))[0]
	sum, from := latest*c.Kernel.Integral(t), 0.0
	size := math.Abs(sum)
	for i := 0; from < t; i++ {
		to := t
		if i < len(c.Breaks) {
			to = min(t, c.Breaks[i])
		}
		part, err := c.panel(t, from, to, latest, size)
		if err != nil {
			return 0, err
		}
		sum, size, from = sum+part, size+math.Abs(part), to
	}
	return sum, nil
}

// inset is the relative distance by which a sample time stays away from a break, so that it lies on the correct side.
const inset = 0x1p-51

func (c *Convolution) sample(times []float64) []float64 {
	c.times, c.values = times, slices.Grow(c.values[:0], len(times))[:len(times)]
	c.Func(c.values, times)
	return c.values
}

// panel integrates Kernel(t − s)·(Func(s) − latest) over s between two breaks. size sets the scale of the result:
// errors that are small compared with it do not matter.
func (c *Convolution) panel(t, from, to, latest, size float64) (float64, error) {
	const firstTrusted, tiniest = 2, 1e-300
	var sum, magnitude float64
	width := to - from
	for level, nodes := range tanhSinh() {
		times := c.times[:0]
		for _, n := range nodes {
			times = append(times, max(min(from+width*n.after, to*(1-inset)), from*(1+inset), tiniest))
		}
		previous := sum
		sum, magnitude = sum/2, magnitude/2
		for i, v := range c.sample(times) {
			if v != latest {
				weight := width * nodes[i].weight * c.Kernel.At(t-to+width*nodes[i].before)
				sum, magnitude = sum+weight*(v-latest), magnitude+weight*math.Abs(v)
			}
		}
		if level >= firstTrusted && math.Abs(sum-previous) <= cmp.Or(c.Tolerance, tolerance)*(magnitude+size)+tiniest {
			return sum, nil
		}
	}
	return 0, ErrRough
}

// node is a quadrature point in (0, 1) with its weight. The point is given by its distances from 0 and from 1.
type node struct{ after, before, weight float64 }

// tanhSinh returns the nodes that each level adds to the tanh-sinh rule (Takahasi and Mori), whose step
// halves from level to level. They crowd towards the ends so fast that a pole there does no harm.
var tanhSinh = sync.OnceValue(func() (levels [12][]node) {
	// The nodes come within 1e-200 of the start, where Func may have a pole, and within 1e-18 of the end.
	const first, last, firstStep = -5.7, 3.3, 0.5
	for level := range levels {
		step := math.Ldexp(firstStep, -level)
		for k := int(first / step); k <= int(last/step); k++ {
			if level == 0 || k%2 != 0 {
				x := float64(k) * step
				ratio := math.Exp(math.Pi * math.Sinh(x))
				after, before := ratio/(1+ratio), 1/(1+ratio)
				levels[level] = append(levels[level], node{after, before, step * math.Pi * math.Cosh(x) * after * before})
			}
		}
	}
	return levels
})
