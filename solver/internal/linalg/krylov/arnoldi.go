package krylov

import (
	"github.com/fracsweep/sweep/internal/kernel"
)

// Arnoldi is a growing orthonormal basis V of the Krylov space of any matrix S. With H = VᵀSV, which is
// upper Hessenberg,
//
//	SV = VH + h·q·eᵀ,
//
// where q is the next basis vector and e the last column of the identity. The relation holds column by
// column, so each column may have an S of its own, which gives a rational Krylov space. An Arnoldi reuses
// its memory from one Start to the next.
type Arnoldi struct {
	basis *Space
	// Columns holds each column of H down to the entry below the diagonal. In the last column, that entry is the h of
	// the relation above.
	Columns [][]float64
}

// NewArnoldi returns an Arnoldi for vectors whose size is a multiple of kernel.Lanes.
func NewArnoldi(size int) *Arnoldi { return &Arnoldi{basis: NewSpace(size, nil)} }

// Start empties the basis. Its first vector will be the unit vector b.
func (a *Arnoldi) Start(b []float64) {
	a.basis.Start(nil, b)
	a.Columns = a.Columns[:0]
}

// Dim is the number of basis vectors.
func (a *Arnoldi) Dim() int { return a.basis.dim }

// Vector returns basis vector i, without copying it.
func (a *Arnoldi) Vector(i int) []float64 { return a.basis.vector(i) }

// Remainder is h in the Arnoldi relation: the norm of the part of SV that lies outside the basis. If it is 0, S maps
// the space into itself, and Extend must not be called.
func (a *Arnoldi) Remainder() float64 { return a.Columns[a.Dim()-1][a.Dim()] }

// Extend adds the next vector, q, to the basis. multiply must set dst to the matrix S times v.
func (a *Arnoldi) Extend(multiply func(dst, v []float64) error) error {
	sp := a.basis
	v := sp.vector(sp.dim)
	copy(v, sp.q)
	if err := multiply(sp.q, v); err != nil {
		return err
	}
	sp.dim++
	// Removing the two newest components first often makes one pass of Gram-Schmidt enough.
	column := make([]float64, sp.dim+1)
	for i := max(sp.dim-2, 0); i < sp.dim; i++ {
		column[i] = kernel.Dot(sp.vector(i), sp.q)
		kernel.Axpby(sp.q, -column[i], sp.vector(i), 1, sp.q)
	}
	parts, norm := sp.orthonormalise(sp.q)
	kernel.Axpby(column[:sp.dim], 1, column, 1, parts)
	column[sp.dim] = norm
	a.Columns = append(a.Columns, column)
	return nil
}

// Add adds to dst the combination of the basis vectors with the coefficients y.
func (a *Arnoldi) Add(dst, y []float64) {
	for first := 0; first < a.Dim(); first += Panel {
		kernel.Combine(dst, 1, a.basis.panels[first/Panel], y[first:min(first+Panel, a.Dim())])
	}
}
