package subsys

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/dither-control/dither/internal/num"
)

// Normal is a sample from a normal distribution. Its parameters are "mean" and "variance".
type Normal struct {
	N       float64
	Mean    float64
	Squares float64 // the sum of the squared distances from Mean
}

// Parameters implements [Sample].
func (s Normal) Parameters() []string { return names(s.parameters()) }

// With implements [Sample].
func (s Normal) With(observation ...float64) (Sample, error) {
	x, err := single(observation)
	if err != nil {
		return nil, err
	}
	return s.with(x), nil
}

func (s Normal) with(x float64) Normal {
	mean := s.Mean + (x-s.Mean)/(s.N+1)
	return Normal{s.N + 1, mean, s.Squares + (x-s.Mean)*(x-mean)}
}

func (Normal) parameters() []parameter {
	return []parameter{{name: "mean", span: anyNumber}, {name: "variance", span: nonNegative, guess: 1, spread: true}}
}

func (s Normal) check() error {
	if !isAmount(s.N) || !num.Finite(s.Mean) || !isAmount(s.Squares) {
		return fmt.Errorf("there cannot be %g values with mean %g and sum of squares %g", s.N, s.Mean, s.Squares)
	}
	return nil
}

func (s Normal) isEmpty() bool { return s.N == 0 }

func (Normal) emptied() Sample { return Normal{} }

func (s Normal) smoothed(float64) (Sample, bool) { return s, false }

func (s Normal) estimate(eta []float64) { eta[0], eta[1] = s.Mean, s.Squares/s.N }

func (s Normal) squaresAbout(mean float64) float64 {
	return s.Squares + s.N*(s.Mean-mean)*(s.Mean-mean)
}

func (s Normal) logLikelihood(eta []float64) float64 {
	mean, variance := eta[0], eta[1]
	if variance == 0 {
		return math.Inf(-1)
	}
	return -(s.N*math.Log(variance) + s.squaresAbout(mean)/variance) / 2
}

func (s Normal) derive(dst *derivatives, eta []float64) {
	mean, variance := eta[0], eta[1]
	dst.score[0] = s.N * (s.Mean - mean) / variance
	dst.score[1] = (s.squaresAbout(mean)/variance - s.N) / (2 * variance)
	dst.expected[0], dst.expected[1] = s.N/variance, s.N/(2*variance*variance)
	copy(dst.working, dst.expected)
}

func (s Normal) draw(rng *rand.Rand, eta []float64) Sample { return s.drawNormal(rng, eta) }

func (s Normal) drawNormal(rng *rand.Rand, eta []float64) Normal {
	mean, variance := eta[0], eta[1]
	return Normal{s.N, mean + math.Sqrt(variance/s.N)*rng.NormFloat64(), variance * chiSquared(rng, s.N-1)}
}

func chiSquared(rng *rand.Rand, degrees float64) float64 {
	if degrees <= 0 {
		return 0
	}
	return distuv.ChiSquared{K: degrees, Src: rng}.Rand()
}

// Lognormal is a sample of positive values whose logarithms are normal. Its
// parameters are "log_mean" and "log_variance", those of the logarithms.
type Lognormal struct{ Logs Normal }

// Parameters implements [Sample].
func (s Lognormal) Parameters() []string { return names(s.parameters()) }

// With implements [Sample].
func (s Lognormal) With(observation ...float64) (Sample, error) {
	x, err := single(observation)
	if err != nil {
		return nil, err
	}
	if x <= 0 {
		return nil, fmt.Errorf("%g is not a lognormal value, which is above zero", x)
	}
	return Lognormal{s.Logs.with(math.Log(x))}, nil
}

func (s Lognormal) parameters() []parameter {
	list := s.Logs.parameters()
	for i := range list {
		list[i].name = "log_" + list[i].name
	}
	return list
}

func (s Lognormal) check() error { return s.Logs.check() }

func (s Lognormal) isEmpty() bool { return s.Logs.isEmpty() }

func (Lognormal) emptied() Sample { return Lognormal{} }

func (s Lognormal) smoothed(float64) (Sample, bool) { return s, false }

func (s Lognormal) estimate(eta []float64) { s.Logs.estimate(eta) }

func (s Lognormal) logLikelihood(eta []float64) float64 { return s.Logs.logLikelihood(eta) }

func (s Lognormal) derive(dst *derivatives, eta []float64) { s.Logs.derive(dst, eta) }

func (s Lognormal) draw(rng *rand.Rand, eta []float64) Sample {
	return Lognormal{s.Logs.drawNormal(rng, eta)}
}
