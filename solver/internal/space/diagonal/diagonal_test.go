package diagonal

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/fracsweep/sweep/solver/internal/linalg/parallel"
	"github.com/fracsweep/sweep/solver/internal/space/operator"
)

func randomDirections(r *rand.Rand, sizes []int) (directions []operator.Symmetric, rough []float64) {
	nodes := 1
	for _, n := range sizes {
		d, scheme := make(operator.Symmetric, n), []string{"wsgd", "grunwald", "centred"}[r.IntN(3)]
		d.Add(scheme, 2-0.95*r.Float64(), math.Pow(10, 4*r.Float64()-3))
		d.Add(scheme, 0.05+0.9*r.Float64(), float64(r.IntN(2)))
		directions, nodes = append(directions, d), nodes*n
	}
	for range nodes {
		rough = append(rough, r.NormFloat64())
	}
	return directions, rough
}

// written returns the matrix that applies d along nodes that lie stride apart.
func written(d operator.Symmetric, stride, nodes int) *mat.Dense {
	m := mat.NewDense(nodes, nodes, nil)
	for row := range nodes {
		i := row / stride % len(d)
		for j := range d {
			entry := 2 * d[0]
			if k := max(i-j, j-i); k > 0 {
				entry = d[k] - d[k-1]
			}
			m.Set(row, row+(j-i)*stride, entry)
		}
	}
	return m
}

// through returns the values at the nodes of what f does in o's layout.
func through(t testing.TB, o operator.Operator, nodal []float64, f func(dst, v []float64) error) []float64 {
	v, dst, result := make([]float64, o.Traits().Size), make([]float64, o.Traits().Size), make([]float64, len(nodal))
	o.Load(v, nodal)
	copy(dst, v)
	if err := f(dst, v); err != nil {
		t.Fatal(err)
	}
	o.Store(result, dst)
	return result
}

func mustNew(t testing.TB, directions []operator.Symmetric, adi bool, threads parallel.Lender) operator.Operator {
	o, err := New(t.Context(), directions, adi, threads)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

// sigma is the shift of all solves.
const sigma = 1.7

// halfPlusSolved returns v/2 + (σI + D)⁻¹v.
func halfPlusSolved(t testing.TB, o operator.Operator, v []float64) []float64 {
	return through(t, o, v, func(u, v []float64) error { return o.Solve(t.Context(), u, 0.5, v, sigma, 0) })
}

func TestOperatorsMatchDenseMatrices(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, sizes := range [][]int{
		{1, 1}, {1, 2}, {2, 1}, {3, 4}, {13, 8}, {7, 29}, {67, 3}, {2, 101}, {1, 1, 1}, {2, 3, 5}, {7, 5, 6}, {35, 1, 4}, {1, 37, 3},
	} {
		directions, rough := randomDirections(r, sizes)
		n, v := len(rough), mat.NewVecDense(len(rough), rough)
		identity := mat.NewDiagDense(n, slices.Repeat([]float64{sigma}, n))
		whole, stride := mat.NewDense(n, n, nil), 1
		explicit, split := mat.VecDenseCopyOf(v), mat.VecDenseCopyOf(v)
		solve := func(x *mat.VecDense, d mat.Matrix) {
			var step mat.Dense
			step.Add(identity, d)
			if err := x.SolveVec(&step, mat.VecDenseCopyOf(x)); err != nil {
				t.Fatal(err)
			}
		}
		for _, d := range directions {
			along, product := written(d, stride, n), new(mat.VecDense)
			whole.Add(whole, along)
			product.MulVec(along, explicit)
			explicit.AddScaledVec(explicit, -1/sigma, product)
			solve(split, along)
			stride *= len(d)
		}
		applied, unsplit := new(mat.VecDense), mat.VecDenseCopyOf(v)
		applied.MulVec(whole, v)
		applied.ScaleVec(-1, applied)
		split.ScaleVec(math.Pow(sigma, float64(len(sizes)-1)), split)
		solve(unsplit, whole)
		unsplit.AddScaledVec(unsplit, 0.5, v)
		split.AddScaledVec(split, 0.5, v)

		check := func(name string, got []float64, want *mat.VecDense) {
			if e := floats.Distance(got, want.RawVector().Data, 2) / want.Norm(2); !(e < 1e-13) {
				t.Errorf("sizes %v: %s is off by %g", sizes, name, e)
			}
		}
		o, adi := mustNew(t, directions, false, nil), mustNew(t, directions, true, nil).(operator.Split)
		check("Apply", through(t, o, rough, func(dst, v []float64) error { return o.Apply(t.Context(), dst, v, 0) }), applied)
		check("Solve", halfPlusSolved(t, o, rough), unsplit)
		check("Explicit", through(t, adi, rough, func(dst, v []float64) error { return adi.Explicit(t.Context(), dst, v, sigma, 0) }), explicit)
		check("the split Solve", halfPlusSolved(t, adi, rough), split)
	}
}

// At order 2 the eigenvalues are known, and their range is the widest.
func TestSmallEigenvaluesKeepTheirDigits(t *testing.T) {
	for _, n := range []int{150, 1023} {
		d := make(operator.Symmetric, n)
		d.Add("centred", 2, 1e6)
		b, err := newBasis(t.Context(), d, nil)
		if err != nil {
			t.Fatal(err)
		}
		for k, got := range slices.Sorted(slices.Values(b.values)) {
			want := 4e6 * math.Pow(math.Sin(math.Pi/2*float64(k+1)/float64(n+1)), 2)
			if e := math.Abs(got/want - 1); !(e < 4*float64(n)*0x1p-52) {
				t.Errorf("order %d: eigenvalue %d is off by %g of itself", n, k, e)
			}
		}
	}
}

func TestThreadsLeaveTheBitsAndDirectionsMayBeExchanged(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for _, sizes := range [][]int{{331, 202}, {41, 38, 43}} {
		directions, rough := randomDirections(r, sizes)
		want := halfPlusSolved(t, mustNew(t, directions, false, nil), rough)
		for _, spare := range []parallel.Spare{1, 2} {
			if !slices.Equal(halfPlusSolved(t, mustNew(t, directions, false, spare), rough), want) {
				t.Errorf("sizes %v: %d more threads change the solution", sizes, spare)
			}
		}
		exchanged := func(v []float64) []float64 {
			w, nx, ny := make([]float64, len(v)), sizes[0], sizes[1]
			for i := range v {
				w[i/(nx*ny)*nx*ny+i%nx*ny+i/nx%ny] = v[i]
			}
			return w
		}
		directions[0], directions[1] = directions[1], directions[0]
		got := halfPlusSolved(t, mustNew(t, directions, false, nil), exchanged(rough))
		if e := floats.Distance(got, exchanged(want), math.Inf(1)); !(e < 1e-13) {
			t.Errorf("sizes %v: exchanging x and y changes the solution by %g", sizes, e)
		}
	}
}

func TestNewStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	directions, _ := randomDirections(rand.New(rand.NewPCG(5, 6)), []int{9, 9})
	if _, err := New(ctx, directions, false, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkOperator(b *testing.B) {
	for _, sizes := range [][]int{{15, 15}, {63, 63}, {127, 127}, {511, 511}, {1023, 1023}, {2047, 2047}, {31, 31, 31}, {127, 127, 127}} {
		directions, v := randomDirections(rand.New(rand.NewPCG(1, 2)), sizes)
		var o operator.Operator
		b.Run(fmt.Sprint("new", sizes), func(b *testing.B) {
			for b.Loop() {
				o = mustNew(b, directions, false, nil)
			}
		})
		for threads := range parallel.Spare(2) {
			b.Run(fmt.Sprint("there and back", sizes, threads+1), func(b *testing.B) {
				o = mustNew(b, directions, false, threads)
				modes := make([]float64, o.Traits().Size)
				for b.Loop() {
					o.Load(modes, v)
					o.Store(v, modes)
				}
			})
		}
	}
}
