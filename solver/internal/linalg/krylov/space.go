// Package krylov approximates f(S)b, for a symmetric matrix S, in a rational Krylov space.
//
// The space has an orthonormal basis V that starts with b, and grows by products with S or solves with
// shifts of S. For any shifts, SV lies in the space except for one direction q:
//
//	SV = VH + qzᵀ,   H = VᵀSV.
//
// So the error of V f(H) Vᵀb is a known scalar function of S applied to q. See [Modes].
package krylov

import (
	"math"
	"sync"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/eigen"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// Operator sets dst to a symmetric matrix of norm about 1 times v.
type Operator func(dst, v []float64)

// Panel is the number of basis vectors that are allocated, and orthogonalised against, together.
const Panel = 8

// Space is a growing basis. It reuses its memory from one Start to the next.
type Space struct {
	s      Operator
	panels [][]float64
	dim    int
	// lower is H's lower triangle, row by row.
	lower, z []float64
	// q is a unit vector orthogonal to the basis, unless the space is complete.
	q, y     []float64
	complete bool
	defect   float64
	eigen    *eigen.Symmetric // taken from eigenSolvers on first use
	modes    Modes
	scratch  []float64
	arena    *vector.Arena
}

// NewSpace returns a Space for vectors whose size is a multiple of kernel.Lanes. It takes them from
// the arena, which may be nil.
func NewSpace(size int, arena *vector.Arena) *Space {
	const usual = 3 * Panel
	both := arena.Floats(2 * size)
	short := func(capacity int) []float64 { return arena.Floats(capacity)[:0] }
	return &Space{q: both[:size], y: both[size:], arena: arena, lower: short(usual * usual / 2), z: short(usual), scratch: short(usual)}
}

// Start empties the space. Its first vector will be the unit vector b.
func (sp *Space) Start(s Operator, b []float64) {
	sp.s, sp.dim, sp.complete, sp.defect = s, 0, false, 0
	sp.lower, sp.z = sp.lower[:0], sp.z[:0]
	copy(sp.q, b)
}

// Dim is the number of basis vectors.
func (sp *Space) Dim() int { return sp.dim }

// Complete reports whether S maps the space into itself, so that it cannot grow.
func (sp *Space) Complete() bool { return sp.complete }

// Defect is the largest error in SV = VH + qzᵀ so far. It is round-off unless the solves are
// inconsistent with S.
func (sp *Space) Defect() float64 { return sp.defect }

func (sp *Space) vector(i int) []float64 {
	size := len(sp.q)
	if i/Panel == len(sp.panels) {
		sp.panels = append(sp.panels, sp.arena.Floats(Panel*size))
	}
	return sp.panels[i/Panel][i%Panel*size:][:size]
}

// Extend takes a step of Lanczos's method: it adds to the basis the direction q in which SV leaves the space. The first
// step after Start must be of this kind.
func (sp *Space) Extend() {
	if sp.complete {
		return
	}
	v := sp.vector(sp.dim)
	copy(v, sp.q)
	sp.s(sp.q, v)
	// Removing the two large components first usually makes one pass of Gram-Schmidt enough.
	if sp.dim > 0 {
		kernel.Axpby(sp.q, -sp.z[sp.dim-1], sp.vector(sp.dim-1), 1, sp.q)
	}
	diagonal := kernel.Dot(v, sp.q)
	kernel.Axpby(sp.q, -diagonal, v, 1, sp.q)
	sp.dim++
	parts, norm := sp.orthonormalise(sp.q)
	sp.lower = append(append(sp.lower, sp.z...), diagonal+parts[sp.dim-1])
	clear(sp.z)
	sp.z, sp.complete = append(sp.z, norm), norm == 0
}

// ExtendBy takes a rational Krylov step: it applies solve to the direction q, and adds the result to the basis. solve
// must be the inverse of a shift of S.
func (sp *Space) ExtendBy(solve Operator) {
	if sp.complete {
		return
	}
	v := sp.vector(sp.dim)
	solve(v, sp.q)
	if _, norm := sp.orthonormalise(v); norm == 0 {
		sp.Extend()
		return
	}
	sp.dim++
	sp.s(sp.y, v)
	parts, fresh := sp.orthonormalise(sp.y)
	sp.lower = append(sp.lower, parts...)

	// The parts of q and of Sv that lie outside the space are parallel. The longer one gives the more accurate
	// direction.
	kernel.Axpby(sp.q, -kernel.Dot(v, sp.q), v, 1, sp.q)
	kept := math.Sqrt(kernel.Dot(sp.q, sp.q))
	old := math.Sqrt(kernel.Dot(sp.z, sp.z))
	if fresh >= kept*old {
		sp.q, sp.y = sp.y, sp.q
		kept = sp.alongQ(old)
	} else {
		_, kept = sp.orthonormalise(sp.q)
		fresh *= sp.alongQ(fresh)
	}
	kernel.Axpby(sp.z, kept, sp.z, 0, sp.z)
	sp.z, sp.complete = append(sp.z, fresh), kept == 0 && fresh == 0
}

// alongQ returns the component of y along q, and records the remainder, times weight, as a defect.
func (sp *Space) alongQ(weight float64) float64 {
	part := kernel.Dot(sp.y, sp.q)
	kernel.Axpby(sp.y, -part, sp.q, 1, sp.y)
	sp.defect = max(sp.defect, weight*math.Sqrt(kernel.Dot(sp.y, sp.y)))
	return part
}

// orthonormalise removes the basis components from v and scales the remainder to length 1. It returns
// those components, valid until the next call, and the remainder's norm. If v lies in the space, both
// v and the norm become 0.
func (sp *Space) orthonormalise(v []float64) (parts []float64, norm float64) {
	sp.scratch = vector.Resize(sp.scratch, sp.dim)
	parts = sp.scratch
	clear(parts)
	var weights [Panel]float64
	for range 3 {
		var removed float64
		for first := 0; first < sp.dim; first += Panel {
			count := min(Panel, sp.dim-first)
			for k := range count {
				part := kernel.Dot(sp.vector(first+k), v)
				weights[k], removed = -part, removed+part*part
				parts[first+k] += part
			}
			kernel.Combine(v, 1, sp.panels[first/Panel], weights[:count])
		}
		square := kernel.Dot(v, v)
		if square < tiny*tiny {
			break
		}
		// A pass that cancels much of v leaves rounding errors along the basis, and must be repeated.
		if removed <= square || math.IsNaN(square) {
			norm = math.Sqrt(square)
			kernel.Axpby(v, 1/norm, v, 0, v)
			return parts, norm
		}
	}
	clear(v)
	return parts, 0
}

// Modes describes the eigenpairs (θᵢ, yᵢ) of H. For any function f,
//
//	f(S)b − Σ f(θᵢ) Weightsᵢ Vyᵢ = g(S)q,
//	g(μ) = Σ Weightsᵢ Residualsᵢ (f(μ) − f(θᵢ))/(μ − θᵢ),
//
// so the largest |g| on the spectrum of S bounds the error.
type Modes struct {
	// Values holds θᵢ, Weights yᵢᵀVᵀb, and Residuals yᵢᵀz.
	Values, Weights, Residuals []float64
}

// eigenSolvers pools the eigensolvers, whose memory would otherwise be a third of the garbage of a small job.
var eigenSolvers = sync.Pool{New: func() any { return new(eigen.Symmetric) }}

// Release lets another Space reuse the memory of the latest Modes, which are then no longer valid.
func (sp *Space) Release() {
	if sp.eigen != nil {
		eigenSolvers.Put(sp.eigen)
		sp.eigen = nil
	}
}

// Modes diagonalises H, and reports whether that worked. The result is valid until the next call.
func (sp *Space) Modes() (Modes, bool) {
	if sp.eigen == nil {
		sp.eigen = eigenSolvers.Get().(*eigen.Symmetric)
	}
	if !sp.eigen.Decompose(nil, sp.lower, sp.dim) {
		return Modes{}, false
	}
	m := &sp.modes
	m.Values, m.Weights, m.Residuals = sp.eigen.Values, vector.Resize(m.Weights, sp.dim), append(m.Residuals[:0], sp.z...)
	clear(m.Weights)
	m.Weights[0] = 1
	sp.eigen.Analyse(m.Weights)
	sp.eigen.Analyse(m.Residuals)
	return *m, true
}

// AddModes adds Σ amplitudesᵢ Vyᵢ to dst, for the latest Modes. It overwrites amplitudes.
func (sp *Space) AddModes(dst, amplitudes []float64) {
	sp.eigen.Synthesise(amplitudes)
	for first := 0; first < sp.dim; first += Panel {
		kernel.Combine(dst, 1, sp.panels[first/Panel], amplitudes[first:min(first+Panel, sp.dim)])
	}
}

// tiny is negligible compared with 1, yet its square does not underflow.
const tiny = 1e-50
