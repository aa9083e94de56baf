package subsys

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/dither-control/dither/internal/num/stats"
	"github.com/dither-control/dither/internal/num/stream"
)

// A Bootstrap holds the estimates from data sets simulated at a fit.
type Bootstrap struct {
	// Failed counts the data sets that gave no estimate and are left out.
	Failed int
	// PValue is that of [Fit.Agreement], from the statistics of the simulated
	// data sets. It holds better for small samples.
	PValue float64

	fit    *Fit
	sorted [][]float64 // by quantity
}

// Bootstrap simulates data sets of the same sizes, at the point where
// [Fit.Information] is taken, and maximises the likelihood of each. It returns
// an error if ctx ends, or if more than a tenth of them fail.
func (f *Fit) Bootstrap(ctx context.Context, resamples int, seed uint64) (*Bootstrap, error) {
	if resamples < 1 {
		panic(fmt.Sprintf("subsys: a bootstrap needs 1 or more resamples, not %d", resamples))
	}
	agreement, err := f.Agreement()
	if err != nil {
		return nil, err
	}
	r := resampler{fit: f, joint: newSearch(f.model)}
	if agreement.Degrees > 0 {
		loose, err := newModel(f.problem.loosened())
		if err != nil {
			return nil, fmt.Errorf("subsys: %w", err)
		}
		r.loose = newSearch(loose)
	}
	b := &Bootstrap{PValue: math.NaN(), fit: f, sorted: make([][]float64, len(f.estimates))}
	rng, asLarge := stream.New(seed).Rand, 0
	for range resamples {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		statistic, err := r.next(rng, b.sorted)
		if err != nil {
			if b.Failed++; 10*b.Failed > resamples {
				return nil, fmt.Errorf("subsys: more than a tenth of the bootstrap's data sets failed: %w", err)
			}
		} else if statistic >= agreement.Statistic-1e-6 { // counts tie, but for rounding
			asLarge++
		}
	}
	for _, values := range b.sorted {
		slices.Sort(values)
	}
	if agreement.Degrees > 0 {
		b.PValue = float64(asLarge+1) / float64(resamples-b.Failed+1)
	}
	return b, nil
}

// Interval returns the percentile interval for quantity k, at a level such as
// 0.95. On the edge of the range the bootstrap fails, and [Fit.Profile] answers.
func (b *Bootstrap) Interval(k int, level float64) (Interval, error) {
	critical(level)
	if !b.fit.isRegular(k) {
		return b.fit.Profile(k, level)
	}
	// Of n values, the one of rank (n + 1)·α has a share α below it on average.
	n := float64(len(b.sorted[k]))
	tail := max((n+1)*(1-level)/2-1, 0) / max(n-1, 1)
	percentiles := Interval{stats.Quantile(b.sorted[k], tail), stats.Quantile(b.sorted[k], 1-tail)}
	return percentiles.holding(b.fit.estimates[k].Value), nil
}

// A resampler fits simulated data with the link and without.
type resampler struct {
	fit          *Fit
	joint, loose *search // loose is nil if there is no link to test
}

// next simulates a data set, appends its estimates to values, and returns the
// statistic of its [Agreement].
func (r *resampler) next(rng *rand.Rand, values [][]float64) (float64, error) {
	truth := r.fit.information.values
	drawn := r.fit.model.withSamples(func(b *block) Sample {
		if b.sample.isEmpty() {
			return b.sample
		}
		return b.sample.draw(rng, truth[b.first:b.end])
	})
	r.joint.model, r.joint.withDerived = drawn, false
	theta := drawn.firstGuess()
	top, err := r.joint.climb(theta, roughGain)
	if err != nil {
		copy(theta, r.fit.inner)
		if top, err = r.joint.climb(theta, roughGain); err != nil {
			return 0, err
		}
	}
	looseTop := top
	if r.loose != nil {
		for i, b := range drawn.blocks {
			r.loose.blocks[i].sample = b.sample
		}
		if looseTop, err = r.loose.climb(r.loose.firstGuess(), roughGain); err != nil {
			return 0, err
		}
	}
	r.joint.withDerived = true
	r.joint.moveTo(theta)
	for k, q := range drawn.quantities {
		if value := r.joint.value(k); !math.IsNaN(value) {
			values[k] = append(values[k], q.clamp(value))
		}
	}
	return 2 * (looseTop - top), nil
}
