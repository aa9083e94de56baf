package small

import (
	"math"

	"github.com/dither-control/dither/internal/num/linalg"
)

// Cholesky sets m to the lower-triangular L with L·Lᵀ = s, and returns the rank.
// A pivot no larger than tolerance times its diagonal entry counts as zero, and
// gives a column of zeros.
func (m *Matrix) Cholesky(s *Matrix, tolerance float64) (rank int) {
	for i := range m.Rows {
		row := m.Row(i)
		clear(row)
		for j := range i {
			if pivot := m.At(j, j); pivot > 0 {
				row[j] = (s.At(i, j) - linalg.Dot(row[:j], m.Row(j))) / pivot
			}
		}
		if rest := s.At(i, i) - linalg.Dot(row[:i], row); rest > tolerance*math.Abs(s.At(i, i)) {
			row[i] = math.Sqrt(rest)
			rank++
		}
	}
	return rank
}

// Whiten sets m to the lower-triangular W = L⁻¹ for the factor of [Matrix.Cholesky],
// so that s⁻¹ = Wᵀ·W. Zero pivots give rows and columns of zeros, and are left
// out of the rank and of the logarithm of the determinant.
func (m *Matrix) Whiten(s *Matrix, tolerance float64) (rank int, logDet float64) {
	rank = m.Cholesky(s, tolerance)
	for i := range m.Rows {
		row := m.Row(i)
		var inverse float64
		if row[i] > 0 {
			inverse = 1 / row[i]
			logDet += 2 * math.Log(row[i])
		}
		for j := range i {
			var sum float64
			for k := j; k < i; k++ {
				sum += row[k] * m.At(k, j)
			}
			row[j] = -sum * inverse
		}
		row[i] = inverse
	}
	return rank, logDet
}

// Solve sets dst to s⁻¹·b, where m is the result of [Matrix.Whiten] for s. It
// leaves W·b in work.
func (m *Matrix) Solve(dst, b, work []float64) {
	clear(work)
	m.MulVec(work, 1, b)
	clear(dst)
	m.TMulVec(dst, 1, work)
}

// Near reports whether two covariances differ by at most tolerance in every
// entry, once scaled so that m has a unit diagonal.
func (m *Matrix) Near(a *Matrix, tolerance float64) bool {
	for i := range m.Rows {
		for j := range i + 1 {
			d := m.At(i, j) - a.At(i, j)
			if d != 0 && !(d/m.At(i, i)*d/m.At(j, j) <= tolerance*tolerance && m.At(i, i) > 0 && m.At(j, j) > 0) {
				return false
			}
		}
	}
	return true
}
