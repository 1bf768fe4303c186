package solver

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

// plainFunc is a function of x and t.
type plainFunc func(x, t float64) float64

func (f plainFunc) function() Function {
	return func(dst []float64, at Nodes, t float64) error {
		for i, x := range at.X {
			dst[i] = f(x, t)
		}
		return nil
	}
}

// plainTerm is a coefficient. It is absent if at is nil.
type plainTerm struct {
	at     plainFunc
	varies Coordinates
}

func (c plainTerm) value(x, t float64) float64 {
	if c.at == nil {
		return 0
	}
	return c.at(x, t)
}

func (c plainTerm) coefficient() *Coefficient {
	if c.varies == 0 {
		return &Coefficient{Value: c.value(0, 0)}
	}
	return &Coefficient{Func: c.at.function(), Varies: c.varies}
}

// plainLine is a problem on a line, with the reaction rate·u + offset − cubic·u³
// and the source cos(3t)·pattern + field.
type plainLine struct {
	Direction
	tEnd, cubic                                float64
	velocity, left, right, riesz, rate, offset plainTerm
	initial, pattern, field, boundary          plainFunc
}

func (l *plainLine) reaction(u, x, t float64) (value, slope float64) {
	rate := l.rate.value(x, t)
	return rate*u + l.offset.value(x, t) - l.cubic*u*u*u, rate - 3*l.cubic*u*u
}

func (l *plainLine) problem() Problem {
	still := func(f plainFunc) Func { return pointwise(func(x float64) float64 { return f(x, 0) }) }
	p := Problem{
		Alpha: l.Alpha, Beta: l.Beta, KAlpha: l.KAlpha, KBeta: l.KBeta, Origin: l.Origin, Length: l.Length, TEnd: l.tEnd,
		Transport: Transport{l.velocity.coefficient(), l.left.coefficient(), l.right.coefficient(), l.riesz.coefficient()},
		Initial:   still(l.initial),
		Forcing:   Data{Products: []Product{{Time: cosine(3), X: Factor{Func: still(l.pattern)}}}},
	}
	if l.field != nil {
		p.Forcing.Rest = l.field.function()
	}
	if l.boundary != nil {
		p.Boundary = func(dst, x []float64, t float64) error { return l.boundary.function()(dst, Nodes{X: x}, t) }
	}
	if l.rate.at != nil || l.offset.at != nil || l.cubic != 0 {
		p.Reaction = reactionOf(l.reaction)
		p.Reaction.Linear, p.Reaction.Varies = l.cubic == 0, l.rate.varies|l.offset.varies
	}
	return p
}

func reactionOf(r func(u, x, t float64) (value, slope float64)) *Reaction {
	return &Reaction{Eval: func(dst, slope, u []float64, at Nodes, t float64) error {
		for i, x := range at.X {
			var s float64
			if dst[i], s = r(u[i], x, t); slope != nil {
				slope[i] = s
			}
		}
		return nil
	}}
}

// matrix returns A(t) on all nodes, ends included, from the definitions of the schemes.
func (l *plainLine) matrix(o Options, t float64) *mat.Dense {
	m, h := o.Cells, l.Length/float64(o.Cells)
	w := wsgdWeights(l.Beta, m+2)
	if o.Scheme == Grunwald {
		w = grunwaldWeights(l.Beta, m+2)
	}
	a, alpha, beta := mat.NewDense(m+1, m+1, nil), oracleMatrix(o.Scheme, l.Alpha, m+1), oracleMatrix(o.Scheme, l.Beta, m+1)
	kAlpha, kBeta := l.KAlpha/math.Pow(h, l.Alpha), l.KBeta/math.Pow(h, l.Beta)
	for i := 1; i < m; i++ {
		x, row := l.Origin+float64(i)*h, a.RawRowView(i)
		left, right, riesz := l.left.value(x, t), l.right.value(x, t), l.riesz.value(x, t)
		for j := range row {
			row[j] = -kAlpha*alpha.At(i, j) - kBeta*riesz*beta.At(i, j)
			if j <= i+1 {
				row[j] += kBeta * left * w[i-j+1]
			}
			if j >= i-1 {
				row[j] += kBeta * right * w[j-i+1]
			}
		}
		row[i+1] -= l.velocity.value(x, t) / (2 * h)
		row[i-1] += l.velocity.value(x, t) / (2 * h)
	}
	return a
}

// sourceOver returns the source at time t, or under the rule Mean its mean from one time to another.
func (l *plainLine) sourceOver(rule TimeRule, x, t, from, to float64) float64 {
	signal := math.Cos(3 * t)
	if rule == Mean {
		// The field is linear in t.
		signal, t = math.Cos(1.5*(from+to))*math.Sin(1.5*(to-from))/(1.5*(to-from)), (from+to)/2
	}
	return signal*l.pattern(x, 0) + plainTerm{at: l.field}.value(x, t)
}

// step takes u from one time to another by Newton's method on the dense system.
// Each of the parts is a weight, a time, and the share of the new solution.
func (l *plainLine) step(t tester, o Options, u []float64, from, to float64, parts ...[3]float64) []float64 {
	m, next := o.Cells, append([]float64(nil), u...)
	next[0], next[m] = plainTerm{at: l.boundary}.value(l.Origin, to), plainTerm{at: l.boundary}.value(l.Origin+l.Length, to)
	var matrices []*mat.Dense
	for _, part := range parts {
		matrices = append(matrices, l.matrix(o, part[1]))
	}
	for range 50 {
		jacobian, residual := mat.NewDense(m-1, m-1, nil), mat.NewVecDense(m-1, nil)
		for i := 1; i < m; i++ {
			x, row, miss := l.Origin+float64(i)/float64(m)*l.Length, jacobian.RawRowView(i-1), next[i]-u[i]
			row[i-1] = 1
			for k, part := range parts {
				weight, when, share := part[0]*(to-from), part[1], part[2]
				value, slope := l.reaction(share*next[i]+(1-share)*u[i], x, when)
				miss -= weight * (value + l.sourceOver(o.TimeRule, x, when, from, to))
				row[i-1] -= weight * share * slope
				for j, entry := range matrices[k].RawRowView(i) {
					miss -= weight * entry * (share*next[j] + (1-share)*u[j])
					if j > 0 && j < m {
						row[j-1] -= weight * share * entry
					}
				}
			}
			residual.SetVec(i-1, miss)
		}
		if err := residual.SolveVec(jacobian, residual); err != nil {
			t.Fatal(err)
		}
		for i := 1; i < m; i++ {
			next[i] -= residual.AtVec(i - 1)
		}
		if l.cubic == 0 || mat.Norm(residual, math.Inf(1)) < 1e-9*maxAbs(next) {
			return next
		}
	}
	t.Fatal("the oracle did not converge")
	return nil
}

// solve returns the final solution on all nodes.
func (l *plainLine) solve(t tester, o Options) []float64 {
	u, tau := make([]float64, o.Cells+1), l.tEnd/float64(o.Steps)
	for i := range u {
		x := l.Origin + float64(i)/float64(o.Cells)*l.Length
		if u[i] = l.initial(x, 0); i == 0 || i == o.Cells {
			u[i] = plainTerm{at: l.boundary}.value(x, 0)
		}
	}
	for n := range o.Steps {
		from, middle, to := float64(n)*tau, (float64(n)+0.5)*tau, float64(n+1)*tau
		switch {
		case n < o.DampedSteps:
			u = l.step(t, o, l.step(t, o, u, from, middle, [3]float64{1, middle, 1}), middle, to, [3]float64{1, to, 1})
		case o.TimeRule == Midpoint:
			u = l.step(t, o, u, from, to, [3]float64{1, middle, 0.5})
		default:
			u = l.step(t, o, u, from, to, [3]float64{0.5, from, 0}, [3]float64{0.5, to, 1})
		}
	}
	return u
}

// chance is true with about the given probability.
func chance(t *rapid.T, label string, probability float64) bool {
	return evenly(t, label, 0, 1) > 1-probability
}

// drawPlainTerm draws a coefficient between low and high that depends on at most the given coordinates.
func drawPlainTerm(t *rapid.T, most Coordinates, low, high float64) plainTerm {
	if chance(t, "absent", 0.35) {
		return plainTerm{}
	}
	varies, wave, phase, pace := most, evenly(t, "wave", 0.5, 8), evenly(t, "phase", 0, 7), evenly(t, "pace", 0.5, 5)
	if most&AlongX == 0 || chance(t, "level", 0.3) {
		varies, wave = varies&^AlongX, 0
	}
	if most&AlongT == 0 || chance(t, "steady", 0.3) {
		varies, pace = varies&^AlongT, 0
	}
	return plainTerm{func(x, t float64) float64 { return low + (high-low)*(1+math.Sin(wave*x+pace*t+phase))/2 }, varies}
}

func drawPlainLine(t *rapid.T, cells float64) (plainLine, Options) {
	p, o := drawEquation(t), drawOptions(t, cells, 14)
	o.TimeRule = rapid.SampledFrom([]TimeRule{Trapezoid, Midpoint, Mean}).Draw(t, "rule")
	o.DampedSteps = rapid.IntRange(0, 2).Draw(t, "damped")
	p.Origin = evenly(t, "origin", -2, 2)
	l := plainLine{Direction: p.direction(0), tEnd: logEvenly(t, "end", 0.01, 1)}
	l.initial = func(x, _ float64) float64 { return math.Sin(7 * x * x) }
	l.pattern = func(x, _ float64) float64 { return math.Cos(2*x + 1) }
	if chance(t, "field", 0.5) {
		l.field = func(x, t float64) float64 { return math.Sin(x) + t*math.Cos(3*x) }
	}

	most, speed := rapid.SampledFrom([]Coordinates{0, AlongX, AlongX | AlongT}).Draw(t, "varies"), logEvenly(t, "speed", 0.1, 30)
	l.velocity, l.riesz = drawPlainTerm(t, most, -speed/2, speed), drawPlainTerm(t, most, 0, 2)
	if o.Scheme != Centred {
		l.left, l.right = drawPlainTerm(t, most, 0, 2), drawPlainTerm(t, most, 0, 2)
	}
	if chance(t, "reaction", 0.6) {
		l.rate, l.offset = drawPlainTerm(t, most, -5, 1), drawPlainTerm(t, most, -1, 1)
		if chance(t, "nonlinear", 0.6) {
			l.cubic = logEvenly(t, "cubic", 0.01, 300)
		}
	}
	if chance(t, "boundary", 0.3) {
		l.KAlpha, l.boundary = 0, func(x, t float64) float64 { return math.Cos(x + 2*t) }
		if l.Beta < 2 {
			l.riesz, l.right = plainTerm{}, plainTerm{}
			l.boundary = func(x, t float64) float64 { return (x - p.Origin) * math.Cos(2*t) }
		}
	}
	return l, o
}

func TestEveryMethodMatchesTheOracleOnTheGeneralEquation(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l, o := drawPlainLine(t, 70)
		want := l.solve(t, o)
		o.Profile = true
		for _, o.Method = range allMethods {
			if got := mustSolve(t, l.problem(), o).Profile.CN; !(distance(got, want) <= 1e-10*maxAbs(want)+1e-12) {
				t.Fatalf("%+v on %+v is off by %g, where max|u| is %g", o, l, distance(got, want), maxAbs(want))
			}
		}
	})
}

// mirrored returns the problem for u(−x).
func (l plainLine) mirrored() plainLine {
	flip := func(f plainFunc, sign float64) plainFunc {
		if f == nil {
			return nil
		}
		return func(x, t float64) float64 { return sign * f(-x, t) }
	}
	l.Origin, l.left, l.right = -l.Origin-l.Length, l.right, l.left
	l.velocity.at = flip(l.velocity.at, -1)
	for _, f := range []*plainFunc{&l.left.at, &l.right.at, &l.riesz.at, &l.rate.at, &l.offset.at, &l.initial, &l.pattern, &l.field, &l.boundary} {
		*f = flip(*f, 1)
	}
	return l
}

func TestMirroringAProblemMirrorsItsSolution(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l, o := drawPlainLine(t, 500)
		o.Profile = true
		image := l.mirrored()
		u, v := mustSolve(t, l.problem(), o).Profile.CN, mustSolve(t, image.problem(), o).Profile.CN
		for i := range u {
			if !within(u[i], v[o.Cells-i], 1e-10*maxAbs(u)+1e-12) {
				t.Fatalf("%+v on %+v: node %d has %g, and its image %g", o, l, i, u[i], v[o.Cells-i])
			}
		}
	})
}
