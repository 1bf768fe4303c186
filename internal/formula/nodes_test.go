package formula

import (
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
)

// parseInBox returns a formula of a, x, t, y, z and u.
func parseInBox(t testing.TB, text string) (*Graph, *Node) {
	t.Helper()
	g := spelt.NewGraph([]string{"a", "x", "t"})
	for _, c := range []Coordinate{Y, Z, U} {
		g.Declare(c)
	}
	n, err := g.Parse(text)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return g, n
}

// randomInBox is randomFormula with each x replaced by one of the names.
func randomInBox(random *rand.Rand, depth int, names ...string) string {
	return regexp.MustCompile(`\bx\b`).ReplaceAllStringFunc(randomFormula(random, depth), func(string) string { return names[random.IntN(len(names))] })
}

func TestSlabsMatchPlainEvaluationHoweverTheyAreSplit(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	for range 200 {
		names := [][]string{{"x", "y", "z", "u"}, {"x", "y"}, {"u"}, {"y", "z"}, {"x", "u"}}[random.IntN(5)]
		text := randomInBox(random, 4, names...)
		g, n := parseInBox(t, text)
		shared := g.Program(n, X).Share([]float64{1.3})
		nodes := Nodes{randomPoints(random, 1+random.IntN(2*blockSize)), randomPoints(random, 3), randomPoints(random, 2)}
		u, whole, pieces := randomPoints(random, nodes.Len()), make([]float64, nodes.Len()), make([]float64, nodes.Len())
		for _, time := range []float64{0.3, 0.8} {
			shared.EvalNodes(whole, u, nodes, time)
			for i := 0; i < len(whole); i += 41 {
				p := nodes.Point(i)
				if want := plainly(n, 1.3, p[0][0], time, p[1][0], p[2][0], u[i]); !near(whole[i], want, 1e-9) {
					t.Fatalf("%s at %v is %v, want %v", text, p, whole[i], want)
				}
			}
			var threads sync.WaitGroup
			for start := 0; start < len(u); start += len(nodes[0]) {
				threads.Go(func() {
					row, cut := nodes.Point(start), (len(nodes[0])+1)/2
					row[0] = nodes[0][:cut]
					shared.EvalNodes(pieces[start:], u[start:], row, time)
					row[0] = nodes[0][cut:]
					shared.EvalNodes(pieces[start+cut:], u[start+cut:], row, time)
				})
			}
			if threads.Wait(); !slices.Equal(whole, pieces) {
				t.Fatalf("%s differs when it is split", text)
			}
		}
	}
}

func TestProductsInABoxAddUpToTheFormula(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 6))
	separated := 0
	for range 1000 {
		text := randomInBox(random, 3, "x", "y", "z")
		g, n := parseInBox(t, text)
		s, ok := g.Separate(n)
		if !ok {
			continue
		}
		separated++
		v, sum := randomPoints(random, 5), 0.0
		for _, p := range s.Products {
			product := plainly(p.Time, v...)
			for d, factor := range p.Space {
				if product *= plainly(factor, v...); factor.Varies(^Space[d]) || p.Time.Varies(^T) {
					t.Fatalf("%s has a factor in two coordinates", text)
				}
			}
			sum += product
		}
		if want := plainly(n, v...); !near(sum, want, 1e-10) {
			t.Fatalf("%s at %v adds up to %v, want %v", text, v, sum, want)
		}
	}
	if separated < 400 {
		t.Errorf("only %d formulas were separated", separated)
	}
	for text, want := range map[string]int{
		"exp(-t - 4*(x^2 + y^2 + z^2))": 1, "cos(5*t)*sin(x)^2*y^2*(1 - y)": 1, "x*y + z": 2, "sin(x + y)*t": 2, "cos(x*y)": 0,
		"(x*(1 - x)*y*(1 - y))^2": 1, "abs(x) < 1 and abs(y) < 1 ? 1 : 0": 1,
	} {
		g, n := parseInBox(t, text)
		if s, _ := g.Separate(n); len(s.Products) != want {
			t.Errorf("%s has %d products, want %d", text, len(s.Products), want)
		}
	}
}

func TestIsLinear(t *testing.T) {
	for text, want := range map[string]bool{
		"x": true, "-a*u": true, "(1 - u)*sin(x*t)/a + x": true, "x < 1 ? u : -2*u": true,
		"u*(1 - u)": false, "u^2": false, "1/u": false, "abs(u)": false, "u > 0 ? u : 0": false, "max(u, 0)": false,
	} {
		if _, n := parseInBox(t, text); n.IsLinear(U) != want {
			t.Errorf("%s: got %v", text, !want)
		}
	}
}

func switchTimes(t *testing.T, text string) ([]float64, error) {
	g, n := parseInBox(t, text)
	return g.Switches(T, n).Find([]float64{0.25}, Box{{0, 1}, {-1, 1}}, 0, 1)
}

func TestSwitchTimes(t *testing.T) {
	for text, want := range map[string][]float64{
		"sin(t)*exp(-t)*(x < 0.5)":         nil,
		"0.298 < t < 0.303 ? sin(x) : 0":   {0.298, 0.303},
		"x*(t >= a and t <= a + 1e-12)":    {0.25, 0.25 + 1e-12},
		"abs(t - 0.3) < 1e-9":              {0.3 - 1e-9, 0.3, 0.3 + 1e-9},
		"(t - 0.3)^2 < 1e-18":              {0.3 - 1e-9, 0.3 + 1e-9},
		"max(0, min(t - 0.1, 0.5 - t))":    {0.1, 0.3, 0.5},
		"mod(t, 0.4) < 1e-7":               {1e-7, 0.4, 0.4 + 1e-7, 0.8, 0.8 + 1e-7},
		"sin(2*pi*t) > cos(2*pi*1e-3)":     {0.249, 0.251},
		"exp(-((t - 0.7)/1e-6)^2*10)":      {0.7 - 2e-6, 0.7 + 2e-6},
		"x < 4*t - 1":                      {0.25, 0.5},
		"y^2 + ((t - 0.3)/1e-6)^2 < 4":     {0.3 - 2e-6, 0.3 - math.Sqrt(3)*1e-6, 0.3 + math.Sqrt(3)*1e-6, 0.3 + 2e-6},
		"t - t > 0 or t > 0.6":             {0.6},
		"t > 0.5 ? abs(sqrt(t - 0.5)) : 0": {0.5},
	} {
		got, err := switchTimes(t, text)
		// Two switches at one time may be found a bit apart.
		got = slices.CompactFunc(got, func(a, b float64) bool { return math.Abs(a-b) < 1e-15 })
		if err != nil || !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-14 }) {
			t.Errorf("%s: got %v and %v, want %v", text, got, err, want)
		}
	}
	if _, err := switchTimes(t, "floor(1e7*t)"); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("got %v, want the limit named", err)
	}
}

func TestBoundsHoldEveryValue(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	texts := []string{"(t - 1)^2", "(t - 1)^3", "(t - 1)^-2", "t^t", "1/(t - 1)", "not t > 1 or t == 2", "t != 1"}
	for _, f := range functions {
		texts = append(texts, f.name+"(t)", f.name+"(3*t - 4)")
	}
	slices.Sort(texts)
	for range 200 {
		texts = append(texts, randomInBox(random, 3, "t"))
	}
	for _, text := range texts {
		_, n := parseInBox(t, text)
		s := newIndicator(flatten(n), T, []float64{1.3}, nil)
		for range 30 {
			low, width := 2*random.Float64(), math.Pow(10, -2*random.Float64())
			bounds := s.over(interval{low, low + width})
			for range 10 {
				at := low + width*random.Float64()
				if v := plainly(n, 1.3, 0, at); v < bounds.low-1e-12 || v > bounds.high+1e-12 {
					t.Fatalf("%s is %v at %v, outside %v", text, v, at, bounds)
				}
			}
		}
	}
}

func BenchmarkReaction(b *testing.B) {
	for _, text := range []string{"u - u^3", "1 - 3*u^2", "u*(1 - u)*sin(x)*cos(y)"} {
		b.Run(text, func(b *testing.B) {
			g, n := parseInBox(b, text)
			random := rand.New(rand.NewPCG(8, 8))
			nodes := Nodes{randomPoints(random, 511), randomPoints(random, 16)}
			shared, u, dst := g.Program(n, X).Share(nil), randomPoints(random, nodes.Len()), make([]float64, nodes.Len())
			for b.Loop() {
				shared.EvalNodes(dst, u, nodes, 0)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(u)), "ns/node")
		})
	}
}
