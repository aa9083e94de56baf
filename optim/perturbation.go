package optim

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/dither-control/dither/internal/num"
)

// A Perturbation is the distribution of Δ in the simultaneous-perturbation
// estimators. The components must be independent, symmetric about zero and
// bounded, and E[1/Δ²] must be finite, which rules out the normal and uniform
// distributions. Wherever a Perturbation is nil, [Bernoulli] is used.
type Perturbation interface {
	// Draw fills delta.
	Draw(delta []float64, rng *rand.Rand)
}

// Bernoulli is ±1 with equal probability, the asymptotically optimal choice.
type Bernoulli struct{}

// Draw fills delta with ±1.
func (Bernoulli) Draw(delta []float64, rng *rand.Rand) { drawSigns(delta, 1, rng) }

// drawSigns fills dst with ±size, spending one random bit on each entry.
func drawSigns(dst []float64, size float64, rng *rand.Rand) {
	signed := [2]float64{size, -size}
	for len(dst) > 0 {
		word := dst[:min(len(dst), 64)]
		dst = dst[len(word):]
		bits := rng.Uint64()
		for ; len(word) >= 4; word, bits = word[4:], bits>>4 {
			word[0], word[1], word[2], word[3] = signed[bits&1], signed[bits>>1&1], signed[bits>>2&1], signed[bits>>3&1]
		}
		for i := range word {
			word[i], bits = signed[bits&1], bits>>1
		}
	}
}

// SegmentedUniform is uniform on [−High, −Low] ∪ [Low, High], with
// 0 < Low ≤ High. Its variance is 1 when Low² + Low·High + High² = 3.
type SegmentedUniform struct{ Low, High float64 }

// Draw fills delta.
func (s SegmentedUniform) Draw(delta []float64, rng *rand.Rand) {
	drawSigns(delta, 1, rng)
	for i := range delta {
		delta[i] *= s.Low + (s.High-s.Low)*rng.Float64()
	}
}

// UShaped has a density proportional to Δ² on [−√(5/3), √(5/3)], and variance 1.
type UShaped struct{}

// Draw fills delta.
func (UShaped) Draw(delta []float64, rng *rand.Rand) {
	drawSigns(delta, math.Sqrt(5.0/3), rng)
	for i := range delta {
		delta[i] *= math.Cbrt(1 - rng.Float64()) // inverts P(|Δ| ≤ t) ∝ t³; never zero
	}
}

func checkPerturbation(p Perturbation) error {
	if s, ok := p.(SegmentedUniform); ok && !(0 < s.Low && s.Low <= s.High && num.Finite(s.High)) {
		return fmt.Errorf("optim: a segmented uniform perturbation needs 0 < low ≤ high, not %g and %g", s.Low, s.High)
	}
	return nil
}

// A shift is one draw of c·Δ.
type shift struct {
	distribution Perturbation // nil for Bernoulli
	size         float64      // c
	offset       []float64    // c·Δ
	inverse      []float64    // 1/(c·Δ); not needed for Bernoulli
}

func newShift(distribution Perturbation, p int) (shift, error) {
	s := shift{offset: make([]float64, p)}
	if _, signs := distribution.(Bernoulli); !signs && distribution != nil {
		s.distribution, s.inverse = distribution, make([]float64, p)
	}
	return s, checkPerturbation(distribution)
}

func (s *shift) draw(c float64, rng *rand.Rand) {
	s.size = c
	if s.distribution == nil {
		drawSigns(s.offset, c, rng)
		return
	}
	s.distribution.Draw(s.offset, rng)
	for i := range s.offset {
		s.offset[i] *= c
		s.inverse[i] = 1 / s.offset[i]
	}
}

// divide returns the vector y/(c·Δ) as scale·direction.
func (s *shift) divide(y float64) (scale float64, direction []float64) {
	if s.distribution == nil {
		return y / (s.size * s.size), s.offset // 1/Δ = Δ
	}
	return y, s.inverse
}
