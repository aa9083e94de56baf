package subsys

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// Poisson is a count of events over an exposure, such as hours of service. An
// observation is the count over one unit. Its parameter is "rate".
type Poisson struct{ Events, Exposure float64 }

// Parameters implements [Sample].
func (s Poisson) Parameters() []string { return names(s.parameters()) }

// With implements [Sample].
func (s Poisson) With(observation ...float64) (Sample, error) {
	x, err := single(observation)
	if err != nil {
		return nil, err
	}
	if x < 0 || x != math.Trunc(x) {
		return nil, fmt.Errorf("%g is not a Poisson count, which is a whole number from 0", x)
	}
	return Poisson{s.Events + x, s.Exposure + 1}, nil
}

func (Poisson) parameters() []parameter {
	return []parameter{{name: "rate", span: nonNegative, guess: 1}}
}

func (s Poisson) check() error {
	if !isAmount(s.Events) || !isAmount(s.Exposure) || (s.Exposure == 0 && s.Events > 0) {
		return fmt.Errorf("there cannot be %g events in a time or exposure of %g", s.Events, s.Exposure)
	}
	return nil
}

func (s Poisson) isEmpty() bool { return s.Exposure == 0 }

func (Poisson) emptied() Sample { return Poisson{} }

func (s Poisson) smoothed(count float64) (Sample, bool) {
	if s.Events == 0 {
		return Poisson{count, s.Exposure}, true
	}
	return s, false
}

func (s Poisson) estimate(eta []float64) { eta[0] = s.Events / s.Exposure }

func (s Poisson) logLikelihood(eta []float64) float64 {
	return countLog(s.Events, eta[0]) - s.Exposure*eta[0]
}

func (s Poisson) derive(dst *derivatives, eta []float64) { s.deriveEntry(dst, 0, eta[0]) }

func (s Poisson) deriveEntry(dst *derivatives, k int, rate float64) {
	dst.score[k] = countOver(s.Events, rate) - s.Exposure
	dst.expected[k] = s.Exposure / max(rate, leastChance/s.Exposure)
	dst.working[k] = countOver(s.Events, rate*rate)
	if s.Events == 0 {
		// The log-likelihood is a straight line. This much curvature gives a
		// step the size of the rates that the data leave open.
		reach := rate + 2/s.Exposure
		dst.working[k] = 1 / (reach * reach)
	}
}

func (s Poisson) draw(rng *rand.Rand, eta []float64) Sample {
	return Poisson{distuv.Poisson{Lambda: eta[0] * s.Exposure, Src: rng}.Rand(), s.Exposure}
}

// Exponential is a sample of lives with a constant rate of failure. An
// observation is one whole life. Its parameter is "rate", one over the mean life.
type Exponential struct {
	Failures float64
	Time     float64 // on test, summed over all units
	// Censored tells that the test stopped at a set time, with units still
	// working, so that the number of failures was left to chance.
	Censored bool
}

// Parameters implements [Sample].
func (s Exponential) Parameters() []string { return names(s.parameters()) }

// With implements [Sample].
func (s Exponential) With(observation ...float64) (Sample, error) {
	x, err := single(observation)
	if err != nil {
		return nil, err
	}
	if x < 0 {
		return nil, fmt.Errorf("%g is not an exponential life, which cannot be negative", x)
	}
	return Exponential{s.Failures + 1, s.Time + x, s.Censored}, nil
}

// counted returns the Poisson sample that has the same likelihood.
func (s Exponential) counted() Poisson { return Poisson{s.Failures, s.Time} }

func (s Exponential) parameters() []parameter { return s.counted().parameters() }

func (s Exponential) check() error { return s.counted().check() }

func (s Exponential) isEmpty() bool { return s.counted().isEmpty() }

func (Exponential) emptied() Sample { return Exponential{} }

func (s Exponential) smoothed(count float64) (Sample, bool) {
	if s.Failures == 0 {
		return s.counted().smoothed(count)
	}
	return s, false
}

func (s Exponential) estimate(eta []float64) { s.counted().estimate(eta) }

func (s Exponential) logLikelihood(eta []float64) float64 { return s.counted().logLikelihood(eta) }

func (s Exponential) derive(dst *derivatives, eta []float64) {
	s.counted().derive(dst, eta)
	if s.isComplete() {
		dst.expected[0] = dst.working[0]
	}
}

func (s Exponential) draw(rng *rand.Rand, eta []float64) Sample {
	if !s.isComplete() {
		return s.counted().draw(rng, eta)
	}
	return Exponential{Failures: s.Failures, Time: distuv.Gamma{Alpha: s.Failures, Beta: eta[0], Src: rng}.Rand()}
}

func (s Exponential) isComplete() bool { return !s.Censored && s.Failures > 0 }
