package projection

import (
	"math"
	"slices"

	"github.com/fracsweep/sweep/internal/kernel"
	"github.com/fracsweep/sweep/solver/internal/linalg/matrix"
	"github.com/fracsweep/sweep/solver/internal/linalg/vector"
)

// compress factors the matrix a as left·right with as few rows in right as it can, by Gaussian
// elimination with complete pivoting. The factors differ from a by at most share times its norm, in the
// Frobenius norm. It overwrites a, which is stored row after row.
//
// A response varies smoothly with the eigenvalues, so the amplitudes of a part have a low rank.
func compress(a matrix.Matrix, share float64) (left, right matrix.Matrix) {
	var columns, rows []float64
	rank := 0
	for goal := share * vector.Norm(a.Data); rank < min(a.Rows, a.Cols) && vector.Norm(a.Data) > goal; rank++ {
		largest := kernel.MaxAbs(a.Data)
		pivot := slices.IndexFunc(a.Data, func(v float64) bool { return math.Abs(v) == largest })
		rows = append(rows, a.Row(pivot/a.Cols)...)
		row, j := rows[rank*a.Cols:], pivot%a.Cols
		for i := range a.Rows {
			factor := a.At(i, j) / row[j]
			kernel.Axpby(a.Row(i), 1, a.Row(i), -factor, row)
			columns = append(columns, factor)
		}
	}
	left = matrix.New(a.Rows, rank)
	for k, factor := range columns {
		left.Row(k % a.Rows)[k/a.Rows] = factor
	}
	return left, matrix.Of(rows, rank, a.Cols)
}
