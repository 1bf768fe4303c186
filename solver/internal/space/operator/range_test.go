package operator

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/fracsweep/sweep/solver/internal/space/mesh"
)

// The eigenvector of the Hermitian part of e^(iφ)·D with the least eigenvalue gives a point on the edge of
// D's numerical range (Johnson's method).
func edgeOfNumericalRange(t *testing.T, d *mat.Dense, angle float64) complex128 {
	n, _ := d.Dims()
	sin, cos := math.Sincos(angle)
	hermitian := mat.NewSymDense(2*n, nil) // as a real matrix of twice the order
	for i := range n {
		for j := range n {
			even, odd := cos*(d.At(i, j)+d.At(j, i))/2, sin*(d.At(i, j)-d.At(j, i))/2
			hermitian.SetSym(i, j, even)
			hermitian.SetSym(n+i, n+j, even)
			hermitian.SetSym(i, n+j, -odd)
		}
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	if !eigen.Factorize(hermitian, true) {
		t.Fatal("no eigenvectors")
	}
	eigen.VectorsTo(&vectors)
	v := func(i int) complex128 { return complex(vectors.At(i, 0), vectors.At(n+i, 0)) }
	var point complex128
	for i := range n {
		for j := range n {
			point += cmplx.Conj(v(i)) * complex(d.At(i, j), 0) * v(j)
		}
	}
	return point
}

func TestRangeContainsTheNumericalRange(t *testing.T) {
	for _, scheme := range []string{"wsgd", "grunwald", "centred"} {
		for _, orders := range [][3]float64{{1.02, 0, 0}, {1.5, 0, 0}, {2, 0, 0}, {1.3, 0.1, 300}, {1.8, 0.9, 300}} {
			for _, cells := range []int{2, 3, 6, 24} {
				for _, rows := range []Rows{
					{Riesz: Values{1}, Rate: Values{2}}, {Riesz: Values{0.1}, Velocity: Values{30}},
					{Left: Values{1}}, {Left: Values{0.2}, Right: Values{1}, Velocity: Values{-3}, Rate: Values{-1}},
				} {
					if scheme == "centred" && rows.Left != nil {
						continue
					}
					line := Line{Axis: mesh.Axis{Length: 1, Cells: cells}, Scheme: scheme, Beta: orders[0], Alpha: orders[1], KAlpha: orders[2], KBeta: 1, TimeUnit: 1}
					stencil, err := line.Stencil()
					if err != nil {
						t.Fatal(err)
					}
					stencil.set(&rows)
					d, r := mat.NewDense(cells-1, cells-1, nil), line.Range(&rows)
					stencil.write(d.RawMatrix().Data, cells-1, 0)
					for _, angle := range []float64{0, 0.1, 0.5, 1, 1.5} {
						z := edgeOfNumericalRange(t, d, angle)
						if slack := 1e-12 * stencil.norm(); real(z) < r.Lowest-slack || math.Abs(imag(z)) > r.Height(real(z))+slack {
							t.Errorf("%+v with %+v: %.4g lies outside %+v", line, rows, z, r)
						}
					}
				}
			}
		}
	}
}
