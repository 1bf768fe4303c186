package solver

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/solver/internal/space/mesh"
)

// erring returns a scheme whose solution is the exact one plus error(h, τ), and counts its solves.
func erring(orders, timeOrders [2]float64, solves *int, errorOf func(h, tau float64) float64) *External {
	return &External{Orders: orders, TimeOrders: timeOrders, Solve: func(_ context.Context, m ExternalMesh) ([]float64, float64, error) {
		at := [][]float64{}
		for d, direction := range m.Directions {
			count := 1
			if d > 0 {
				count = len(at[0])
			}
			wider := make([][]float64, d+1)
			for i := range m.Cells[d] + 1 {
				for k := range count {
					for earlier := range d {
						wider[earlier] = append(wider[earlier], at[earlier][k])
					}
					wider[d] = append(wider[d], direction.Origin+direction.Length*float64(i)/float64(m.Cells[d]))
				}
			}
			at = wider
		}
		u, err := m.Exact(at, 1)
		for i := range u {
			u[i] += errorOf(1/float64(m.Cells[0]), 1/float64(m.Steps))
		}
		*solves++
		return u, 0, err
	}}
}

// slopedBox has an exact solution that tells every node from every other.
func slopedBox(dimensions int) Problem {
	p := Problem{Beta: 2, KBeta: 1, Length: 1, TEnd: 1, Solution: func(dst []float64, at Nodes, _ float64) error {
		for i := range dst {
			dst[i] = at.X[i%len(at.X)]
			if at.Y != nil {
				dst[i] += math.E * at.Y[i/len(at.X)%len(at.Y)]
			}
			if at.Z != nil {
				dst[i] += math.Pi * at.Z[i/len(at.X)/len(at.Y)]
			}
		}
		return nil
	}}
	if dimensions > 1 {
		p.Y = &Direction{Beta: 2, KBeta: 1, Origin: 1, Length: 2}
	}
	if dimensions > 2 {
		p.Z = &Direction{Beta: 2, KBeta: 1, Origin: -1, Length: 3}
	}
	return p
}

func TestExternalSchemeIsExtrapolatedWithItsLowestPowers(t *testing.T) {
	for _, c := range []struct {
		halve   Halving
		errorOf func(h, tau float64) float64
	}{
		{HalveBoth, func(h, tau float64) float64 { return h*h*h + math.Pow(tau, 1.5) }},
		{HalveH, func(h, _ float64) float64 { return h*h*h + math.Pow(h, 5) }},
		{HalveTau, func(_, tau float64) float64 { return math.Pow(tau, 1.5) + math.Pow(tau, 4) }},
	} {
		for dimensions := 1; dimensions <= 3; dimensions++ {
			solves := 0
			o := Options{Cells: 4, CellsY: 3, CellsZ: 2, Steps: 2, Richardson: true, Halve: c.halve, Scheme: "mine",
				External: erring([2]float64{3, 5}, [2]float64{1.5, 4}, &solves, c.errorOf)}
			r, err := Solve(t.Context(), slopedBox(dimensions), o)
			if err != nil {
				t.Fatal(err)
			}
			if want := c.errorOf(0.25, 0.5); math.Abs(r.CN.Max-want) > 1e-13 || r.Rem2.Max > 1e-13 || solves != 3 {
				t.Errorf("halving %s in %d dimensions: errors %g and %g from %d solves, want %g and 0 from 3", c.halve, dimensions, r.CN.Max, r.Rem2.Max, solves, want)
			}
		}
	}
}

func TestExternalSchemeSharesMeshesOnlyWithItself(t *testing.T) {
	p, err := Builtin("diffusion", 0, 1.5, 0, 1, 1)
	if err != nil {
		t.Fatal(err)
	}
	ladder, solves := NewLadder(p), 0
	scheme := erring([2]float64{2, 4}, [2]float64{2, 4}, &solves, func(_, _ float64) float64 { return 0 })
	for _, o := range []Options{{Cells: 4, Steps: 4}, {Cells: 4, Steps: 4, Scheme: "mine", External: scheme}, {Cells: 8, Steps: 8, Scheme: "mine", External: scheme}} {
		o.Richardson = true
		if _, err := ladder.Solve(t.Context(), o); err != nil {
			t.Fatal(err)
		}
	}
	if solves != 4 {
		t.Errorf("the scheme solved %d meshes, want 4", solves)
	}
}

func TestExternalSchemeSolvesForAFreeEnd(t *testing.T) {
	var m mesh.Mesh
	m.Reset(mesh.Axis{Length: 1, Cells: 3, Free: [2]bool{true, false}})
	u := make([]float64, m.Len())
	if m.Extract(u, []float64{1, 2, 3, 4}); len(u) != 3 || u[0] != 1 || u[2] != 3 {
		t.Errorf("the unknowns are %v", u)
	}
}

// At x = 0, the Riesz derivative of x²(1 − x)² is that from the right alone, which is a finite integral.
// Near β = 2 the values inside approach it like x^(2−β), which is very slowly.
func TestExternalSchemeGetsTheLimitOfTheSourceAtAnEnd(t *testing.T) {
	sourceAtEnds := func(coefficients []float64, beta float64) (values []float64, err error) {
		p := Problem{Beta: beta, KBeta: 1, Length: 1, TEnd: 1, Forcing: Data{Products: []Product{{X: Factor{Func: RieszPolynomial(coefficients, 1, beta)}}}}}
		_, err = Solve(t.Context(), p, Options{Cells: 2, Steps: 1, Scheme: "mine", External: &External{
			Orders: [2]float64{2, 4}, TimeOrders: [2]float64{2, 4}, SourceAsLimit: true,
			Solve: func(_ context.Context, m ExternalMesh) (_ []float64, _ float64, err error) {
				values, err = m.Source([][]float64{{0, 1 - 1e-16}}, 0)
				return make([]float64, 3), 0, err
			}}})
		return values, err
	}
	for _, beta := range []float64{1.1, 1.5, 1.9, 1.99} {
		want := math.Gamma(1+beta) * math.Sin(math.Pi*beta/2) / math.Pi * (1/(2-beta) - 2/(3-beta) + 1/(4-beta))
		values, err := sourceAtEnds([]float64{0, 0, 1, -2, 1}, beta)
		if err != nil || math.Abs(values[0]-want) > 1e-7 || math.Abs(values[1]-want) > 1e-7 {
			t.Errorf("β = %v: %v, error %v, want %v", beta, values, err, want)
		}
		if values, err = sourceAtEnds([]float64{0, 1, -1}, beta); err == nil || !strings.Contains(err.Error(), "no finite limit at x = 0") {
			t.Errorf("β = %v: an infinite source gives %v, error %v", beta, values, err)
		}
	}
}
