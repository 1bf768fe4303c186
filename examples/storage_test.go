package examples

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

// reach is a semi-infinite column or stream with an immobile zone, fed with a pulse of height 1.
type reach struct{ velocity, dispersion, capacity, rate, pulse float64 }

// at is u if the pulse is the inlet's value, and also flux/velocity if the pulse is the inlet's flux/velocity.
// It inverts the Laplace transform by a Fourier series, for times up to end.
func (r reach) at(x, t, end float64) (sum float64) {
	const terms = 1000
	period := 4 * end
	c := func(v float64) complex128 { return complex(v, 0) }
	for k := range terms {
		s := complex(20/period, 2*math.Pi*float64(k)/period)
		stored := s * (1 + c(r.capacity*r.rate)/(s+c(r.rate)))
		root := (c(r.velocity) - cmplx.Sqrt(c(r.velocity*r.velocity)+c(4*r.dispersion)*stored)) / c(2*r.dispersion)
		term := real(cmplx.Exp(root*c(x)+s*c(t)) * (1 - cmplx.Exp(-s*c(r.pulse))) / s)
		if sum += term; k == 0 {
			sum /= 2
		}
	}
	return 2 * sum / period
}

func TestColumnFitRecoversTheTrueValues(t *testing.T) {
	const dispersion, mobile, omega, noise = 1.5, 0.7, 0.6, 0.005
	column := reach{2 / mobile, dispersion / mobile, (1 - mobile) / mobile, omega * 2 / (30 * (1 - mobile)), 10}
	data := fmt.Appendf(nil, `# Synthetic data: nothing here was measured. They are the effluent of a semi-infinite column, from its
# Laplace transform, for D = %v, mobile = %v and omega = %v, with seeded normal noise of standard
# deviation %v.
hours,concentration
`, dispersion, mobile, omega, noise)
	random := rand.New(rand.NewPCG(3, 4))
	for hours := 4.0; hours <= 60; hours++ {
		data = fmt.Appendf(data, "%v,%.4f\n", hours, column.at(30, hours, 60)+noise*random.NormFloat64())
	}
	requireData(t, "column", data)
	requireFit(t, "column", map[string]float64{"D": dispersion, "mobile": mobile, "omega": omega}, noise)
}

func TestStreamFitRecoversTheTrueValues(t *testing.T) {
	const v, dispersion, ratio, exchange, background, noise = 140, 900, 0.4, 0.3, 3.7, 0.04
	stream := reach{v, dispersion, ratio, exchange / ratio, 1.5}
	data := fmt.Appendf(nil, `# Synthetic data: nothing here was measured. They are the solution in a semi-infinite stream, from its
# Laplace transform, for v = %v, k_beta = %v, ratio = %v, exchange = %v and background = %v, with
# seeded normal noise of standard deviation %v.
metres,hours,chloride
`, v, dispersion, ratio, exchange, background, noise)
	random := rand.New(rand.NewPCG(1, 2))
	for _, x := range []float64{150, 350} {
		for hours := 0.25; hours <= 10; hours += 0.25 {
			data = fmt.Appendf(data, "%v,%v,%.2f\n", x, hours, background+8*stream.at(x, hours, 10)+noise*random.NormFloat64())
		}
	}
	requireData(t, "stream", data)
	requireFit(t, "stream", map[string]float64{"v": v, "k_beta": dispersion, "ratio": ratio, "exchange": exchange, "background": background}, noise)
}
