package plant

import "math/rand/v2"

// Noise is the distribution of one random variable.
type Noise interface {
	// Draw returns one value, using only rng for its randomness.
	Draw(rng *rand.Rand) float64
}

// Normal is Gaussian noise.
type Normal struct{ Mean, SD float64 }

// Draw implements [Noise].
func (n Normal) Draw(rng *rand.Rand) float64 { return n.Mean + n.SD*rng.NormFloat64() }

// Uniform is noise spread evenly from Low to High.
type Uniform struct{ Low, High float64 }

// Draw implements [Noise].
func (n Uniform) Draw(rng *rand.Rand) float64 { return n.Low + (n.High-n.Low)*rng.Float64() }

// TwoPoint is noise that is High with probability P, and Low otherwise.
type TwoPoint struct{ Low, High, P float64 }

// Draw implements [Noise].
func (n TwoPoint) Draw(rng *rand.Rand) float64 {
	// An index, because a branch on a coin is mispredicted half of the time.
	high := 0
	if rng.Float64() < n.P {
		high = 1
	}
	return [2]float64{n.Low, n.High}[high]
}
