package subsys

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// leastChance keeps the information finite where a probability rounds to 0 or 1.
const leastChance = 1e-16

// Bernoulli is a sample of trials that pass (1) or fail (0). Its parameter is
// "p", the chance of a success.
type Bernoulli struct{ Successes, Trials float64 }

// Parameters implements [Sample].
func (s Bernoulli) Parameters() []string { return names(s.parameters()) }

// With implements [Sample].
func (s Bernoulli) With(observation ...float64) (Sample, error) {
	x, err := single(observation)
	if err != nil {
		return nil, err
	}
	if x != 0 && x != 1 {
		return nil, fmt.Errorf("%g is not a Bernoulli outcome; write 1 for a success and 0 for a failure", x)
	}
	return Bernoulli{s.Successes + x, s.Trials + 1}, nil
}

func (Bernoulli) parameters() []parameter {
	return []parameter{{name: "p", span: probability, guess: 0.5}}
}

func (s Bernoulli) check() error {
	if !isAmount(s.Successes) || !isAmount(s.Trials-s.Successes) {
		return fmt.Errorf("there cannot be %g successes in %g trials", s.Successes, s.Trials)
	}
	return nil
}

func (s Bernoulli) isEmpty() bool { return s.Trials == 0 }

func (Bernoulli) emptied() Sample { return Bernoulli{} }

func (s Bernoulli) smoothed(count float64) (Sample, bool) {
	switch s.Successes {
	case 0:
		return Bernoulli{count, s.Trials + count}, true
	case s.Trials:
		return Bernoulli{s.Successes, s.Trials + count}, true
	}
	return s, false
}

func (s Bernoulli) estimate(eta []float64) { eta[0] = s.Successes / s.Trials }

func (s Bernoulli) logLikelihood(eta []float64) float64 {
	return countLog(s.Successes, eta[0]) + countLog(s.Trials-s.Successes, 1-eta[0]) // (1.2)
}

func (s Bernoulli) derive(dst *derivatives, eta []float64) {
	p, q, failures := eta[0], 1-eta[0], s.Trials-s.Successes
	dst.score[0] = countOver(s.Successes, p) - countOver(failures, q) // (1.5)
	dst.expected[0] = s.Trials / max(p*q, leastChance)                // (1.6)
	dst.working[0] = countOver(s.Successes, p*p) + countOver(failures, q*q)
}

func (s Bernoulli) draw(rng *rand.Rand, eta []float64) Sample {
	return Bernoulli{binomial(rng, s.Trials, eta[0]), s.Trials}
}

// binomial draws the number of successes in n trials.
func binomial(rng *rand.Rand, n, p float64) float64 {
	switch {
	case p <= 0 || n < 1:
		return 0
	case p >= 1:
		return n
	}
	return distuv.Binomial{N: math.Floor(n), P: p, Src: rng}.Rand()
}

// Multinomial is a sample of trials that each fall in one of several
// categories, numbered from 1. Its parameters "p1", "p2", … are their chances.
// They cannot be known, and a link must set all of them, to add up to 1.
type Multinomial struct{ Counts []float64 }

// Parameters implements [Sample].
func (s Multinomial) Parameters() []string { return names(s.parameters()) }

// With implements [Sample].
func (s Multinomial) With(observation ...float64) (Sample, error) {
	x, err := single(observation)
	if err != nil {
		return nil, err
	}
	if x != math.Trunc(x) || x < 1 || x > float64(len(s.Counts)) {
		return nil, fmt.Errorf("%g is not a category; they are numbered from 1 to %d", x, len(s.Counts))
	}
	counts := slices.Clone(s.Counts)
	counts[int(x)-1]++
	return Multinomial{counts}, nil
}

func (s Multinomial) parameters() []parameter {
	list := make([]parameter, len(s.Counts))
	for k := range list {
		list[k] = parameter{name: "p" + strconv.Itoa(k+1), span: probability, guess: 1 / float64(len(list))}
	}
	return list
}

func (s Multinomial) check() error {
	if len(s.Counts) < 2 {
		return fmt.Errorf("a multinomial sample needs 2 or more categories, not %d", len(s.Counts))
	}
	for k, count := range s.Counts {
		if !isAmount(count) {
			return fmt.Errorf("category %d cannot have a count of %g", k+1, count)
		}
	}
	return nil
}

func (s Multinomial) isEmpty() bool { return floats.Sum(s.Counts) == 0 }

func (s Multinomial) emptied() Sample { return Multinomial{make([]float64, len(s.Counts))} }

func (s Multinomial) smoothed(count float64) (Sample, bool) {
	counts := slices.Clone(s.Counts)
	for k := range counts {
		if counts[k] == 0 {
			counts[k] = count
		}
	}
	return Multinomial{counts}, slices.Contains(s.Counts, 0)
}

func (s Multinomial) estimate(eta []float64) {
	n := floats.Sum(s.Counts)
	for k, count := range s.Counts {
		eta[k] = count / n
	}
}

// logLikelihood treats the counts as Poisson with means n·ηₖ. That is the
// multinomial likelihood of the chances ηₖ/Ση, plus a term in Ση alone whose
// maximum is 0 at Ση = 1. So a search need only keep each ηₖ from going negative.
func (s Multinomial) logLikelihood(eta []float64) float64 {
	sum := floats.Sum(s.Counts) * (1 - floats.Sum(eta))
	for k, count := range s.Counts {
		sum += countLog(count, eta[k])
	}
	return sum
}

func (s Multinomial) derive(dst *derivatives, eta []float64) {
	n := floats.Sum(s.Counts)
	for k, count := range s.Counts {
		Poisson{count, n}.deriveEntry(dst, k, eta[k])
	}
}

func (s Multinomial) draw(rng *rand.Rand, eta []float64) Sample {
	counts := make([]float64, len(s.Counts))
	left := floats.Sum(s.Counts)
	for k := range counts {
		counts[k] = binomial(rng, left, countOver(eta[k], floats.Sum(eta[k:])))
		left -= counts[k]
	}
	return Multinomial{counts}
}
