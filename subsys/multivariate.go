package subsys

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num"
	"github.com/dither-control/dither/internal/num/linalg"
)

// MultivariateNormal is a sample of normal vectors. Its parameters are "mean1",
// "mean2", … and then the upper triangle of the covariance Σ by rows:
// "covariance1_1", "covariance1_2", …
type MultivariateNormal struct {
	N       float64
	Mean    []float64     // its length is the dimension, even while N is zero
	Squares *mat.SymDense // Σ (x − Mean)·(x − Mean)ᵀ; nil is zero
}

// Parameters implements [Sample].
func (s MultivariateNormal) Parameters() []string { return names(s.parameters()) }

// With implements [Sample].
func (s MultivariateNormal) With(observation ...float64) (Sample, error) {
	size := len(s.Mean)
	if len(observation) != size || size == 0 {
		return nil, fmt.Errorf("an observation has %d values, but must have %d", len(observation), size)
	}
	if i := slices.IndexFunc(observation, func(x float64) bool { return !num.Finite(x) }); i >= 0 {
		return nil, fmt.Errorf("%g is not a finite number", observation[i])
	}
	step := floats.SubTo(make([]float64, size), observation, s.Mean)
	next := MultivariateNormal{s.N + 1, slices.Clone(s.Mean), mat.NewSymDense(size, nil)}
	floats.AddScaled(next.Mean, 1/next.N, step)
	next.Squares.SymRankOne(s.squares(), s.N/next.N, mat.NewVecDense(size, step))
	return next, nil
}

func (s MultivariateNormal) squares() *mat.SymDense {
	if s.Squares == nil {
		return mat.NewSymDense(len(s.Mean), nil)
	}
	return s.Squares
}

// triangle yields the row and column of each covariance parameter, in order.
func (s MultivariateNormal) triangle(yield func(i, j int) bool) {
	for i := range s.Mean {
		for j := i; j < len(s.Mean); j++ {
			if !yield(i, j) {
				return
			}
		}
	}
}

func (s MultivariateNormal) parameters() []parameter {
	var list []parameter
	for i := range s.Mean {
		list = append(list, parameter{name: fmt.Sprint("mean", i+1), span: anyNumber})
	}
	for i, j := range s.triangle {
		entry := parameter{name: fmt.Sprintf("covariance%d_%d", i+1, j+1), span: anyNumber, spread: true}
		if i == j {
			entry.span, entry.guess = nonNegative, 1
		}
		list = append(list, entry)
	}
	return list
}

func (s MultivariateNormal) check() error {
	if len(s.Mean) == 0 || !isAmount(s.N) || !num.Finite(floats.Sum(s.Mean)) {
		return errors.New("a multivariate sample needs a finite mean of length 1 or more, and a size of 0 or more")
	}
	if size := s.squares().SymmetricDim(); size != len(s.Mean) {
		return fmt.Errorf("the sum of squares is %d×%d, but the mean has length %d", size, size, len(s.Mean))
	}
	if _, err := linalg.Root(s.squares()); err != nil {
		return fmt.Errorf("the sum of squares is %w", err)
	}
	return nil
}

func (s MultivariateNormal) isEmpty() bool { return s.N == 0 }

func (s MultivariateNormal) emptied() Sample {
	return MultivariateNormal{Mean: make([]float64, len(s.Mean))}
}

func (s MultivariateNormal) smoothed(float64) (Sample, bool) { return s, false }

func (s MultivariateNormal) estimate(eta []float64) {
	k, squares := copy(eta, s.Mean), s.squares()
	for i, j := range s.triangle {
		eta[k] = squares.At(i, j) / s.N
		k++
	}
}

// whitener returns the rows of the lower triangular W with W·Σ·Wᵀ = I, by
// Gram–Schmidt in the inner product of Σ, or nil unless Σ is positive definite.
func (s MultivariateNormal) whitener(eta []float64) [][]float64 {
	const leastPivot = 1e-12 // of the variance; less is rounding
	size := len(s.Mean)
	covariance, w := linalg.Zeros(size, size), linalg.Zeros(size, size)
	k := size
	for i, j := range s.triangle {
		covariance[i][j], covariance[j][i] = eta[k], eta[k]
		k++
	}
	for i, row := range w {
		row[i] = 1
		pivot := covariance[i][i]
		for _, earlier := range w[:i] {
			overlap := linalg.Dot(earlier, covariance[i])
			floats.AddScaled(row, -overlap, earlier)
			pivot -= overlap * overlap
		}
		if pivot <= leastPivot*covariance[i][i] {
			return nil
		}
		floats.Scale(1/math.Sqrt(pivot), row)
	}
	return w
}

// moment returns Σ aᵀ(x − μ)·bᵀ(x − μ) over the sample, for the mean μ in eta.
func (s MultivariateNormal) moment(a, b, eta []float64) float64 {
	sum, squares := s.N*s.offset(a, eta)*s.offset(b, eta), s.squares()
	for i := range a {
		for j := range b {
			sum += a[i] * squares.At(i, j) * b[j]
		}
	}
	return sum
}

// offset returns aᵀ(Mean − μ).
func (s MultivariateNormal) offset(a, eta []float64) (sum float64) {
	for i, mean := range s.Mean {
		sum += a[i] * (mean - eta[i])
	}
	return sum
}

func (s MultivariateNormal) logLikelihood(eta []float64) float64 {
	w := s.whitener(eta)
	if w == nil {
		return math.Inf(-1)
	}
	sum := 0.0
	for i, row := range w {
		sum += s.N*math.Log(row[i]) - s.moment(row, row, eta)/2
	}
	return sum
}

// derive works in the whitened coordinates W·μ and W·Σ·Wᵀ, in which the
// information is diagonal. The basis holds their gradients with respect to η.
func (s MultivariateNormal) derive(dst *derivatives, eta []float64) {
	w, size := s.whitener(eta), len(s.Mean)
	if dst.basis == nil {
		dst.basis = linalg.Zeros(len(eta), len(eta))
	}
	clear(dst.score)
	k := 0
	record := func(information, score float64) {
		dst.expected[k], dst.working[k] = information, information
		floats.AddScaled(dst.score, score, dst.basis[k])
		k++
	}
	for _, row := range w {
		copy(dst.basis[k], row)
		record(s.N, s.N*s.offset(row, eta))
	}
	for a, b := range s.triangle {
		entry := size
		for i, j := range s.triangle {
			dst.basis[k][entry] = w[a][i] * w[b][j]
			if i != j {
				dst.basis[k][entry] += w[a][j] * w[b][i]
			}
			entry++
		}
		if moment := s.moment(w[a], w[b], eta); a == b {
			record(s.N/2, (moment-s.N)/2)
		} else {
			record(s.N, moment)
		}
	}
}

// draw takes the sum of squares from Bartlett's decomposition of the Wishart distribution.
func (s MultivariateNormal) draw(rng *rand.Rand, eta []float64) Sample {
	w, size := s.whitener(eta), len(s.Mean)
	// colored draws a standard normal vector from entry first on, puts head
	// before that, and solves W·x = z so that x has covariance Σ.
	colored := func(first int, head float64) []float64 {
		x := make([]float64, size)
		for i := max(first-1, 0); i < size; i++ {
			z := head
			if i >= first {
				z = rng.NormFloat64()
			}
			x[i] = (z - linalg.Dot(w[i][:i], x)) / w[i][i]
		}
		return x
	}
	next := MultivariateNormal{s.N, slices.Clone(eta[:size]), mat.NewSymDense(size, nil)}
	floats.AddScaled(next.Mean, 1/math.Sqrt(s.N), colored(0, 0))
	for j := 1; j <= size && float64(j) < s.N; j++ {
		column := colored(j, math.Sqrt(chiSquared(rng, s.N-float64(j))))
		next.Squares.SymRankOne(next.Squares, 1, mat.NewVecDense(size, column))
	}
	return next
}
