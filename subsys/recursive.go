package subsys

import (
	"fmt"
	"slices"

	"github.com/dither-control/dither/internal/num"
)

// Recursive follows the estimate as observations arrive, at a cost for each that
// does not grow with their number. It takes one Newton–Raphson step from the
// last estimate, as in §2.1:
//
//	θ̂ₙ₊₁ = θ̂ₙ + Pₙ₊₁·∇Lₙ₊₁(θ̂ₙ),
//
// where P⁻¹ is the curvature of L. With a linear link and normal data of known
// variance this is recursive least squares, (2.3), and equals the batch estimate.
// Otherwise, the gradient of the earlier data is not quite zero at θ̂ₙ. §2.1 drops
// it; here it is kept, from the sufficient statistics, so errors do not add up.
type Recursive struct {
	search *search
	theta  []float64
}

// Recursive starts from the fit's data and estimates.
func (f *Fit) Recursive() *Recursive {
	own := f.model.withSamples(func(b *block) Sample { return b.sample })
	return &Recursive{search: newSearch(own), theta: slices.Clone(f.peaks[0].theta)}
}

// Add takes one observation from the source of the given name; see [Sample.With].
// After an error the estimate and the data are as they were.
func (r *Recursive) Add(source string, observation ...float64) error {
	s := r.search
	i := slices.IndexFunc(s.blocks, func(b block) bool { return b.name == source })
	if i < 0 {
		return fmt.Errorf("subsys: there is no source %q", source)
	}
	b := &s.blocks[i]
	before := b.sample
	sample, err := before.With(observation...)
	if err == nil {
		b.sample = sample
		err = r.update(b)
	}
	if err != nil {
		b.sample = before
		return fmt.Errorf("subsys: %s: %w", source, err)
	}
	return nil
}

// update steps towards the new maximum, now that b has more data.
func (r *Recursive) update(b *block) error {
	s := r.search
	for _, q := range s.quantities[b.first:b.end] {
		if q.spread && q.slot >= 0 && lacksSpread(b.sample) {
			return fmt.Errorf("the values are too few or too alike to estimate %s; start from a fit that has more", q.name)
		}
	}
	if value := s.at(r.theta); num.Finite(value) {
		s.history = s.history[:0]
		s.plan(r.theta)
		s.advance(r.theta, value)
		return nil
	}
	// The last estimate held this observation impossible: a first failure, say.
	peaks, err := s.peaks(1)
	if err == nil {
		r.theta = peaks[0].theta
	}
	return err
}

// Estimates returns the present estimates, as [Fit.Estimates] does.
func (r *Recursive) Estimates() ([]Estimate, error) {
	fit, err := newFit(Problem{}, r.search.model, []peak{{theta: r.theta}})
	if err != nil {
		return nil, err
	}
	return fit.estimates, nil
}
