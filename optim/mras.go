package optim

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num"
	"github.com/dither-control/dither/internal/num/stream"
)

// MRASConfig describes a model reference adaptive search. A field that is zero
// takes the default given.
type MRASConfig struct {
	// Spread holds the standard deviations of the first distribution, N(start, Σ₀).
	// The default is a quarter of each variable's bounds, or else its size at
	// the start, or else 1.
	Spread []float64
	// Samples is the first sample size N₀; the default is 50 for each variable.
	Samples int
	// Elite is the share ρ₀ of the sample that counts as good; the default is 0.1.
	Elite float64
	// Growth is the factor α by which the sample grows after an iteration with
	// no improvement, up to 100·N₀; the default is 1.2.
	Growth float64
	// Mixing is the share λ drawn from the first distribution; the default is 0.005.
	Mixing float64
	// Improvement is the ε by half of which the elite's threshold must fall.
	Improvement float64
	// Memory is the weight, below 1, that the old distribution keeps at each
	// update. The published method has none; about 0.5 stops a small sample
	// from collapsing early.
	Memory float64
	Seed   uint64
}

// MRAS is the model reference adaptive search of Hu, Fu and Marcus (2007), a
// global method. Iteration k draws a sample from the mixture
//
//	f_k = (1 − λ)·N(μ_k, Σ_k) + λ·N(μ₀, Σ₀)
//
// and takes as μ_{k+1} and Σ_{k+1} the mean and covariance of its elite, the
// points whose loss is under a threshold that never rises. A point x with loss
// y has weight S(y)^k / f_k(x), where
//
//	S(y) = 1 / (1 + exp((y − mean y) / (max y − min y))).
//
// An elite of fewer than p + 2 points cannot give a covariance in p variables,
// so it counts as no improvement. The queries of one iteration share a Noise
// label. Points are projected onto the space before they are measured.
type MRAS struct {
	turn
	config         MRASConfig
	space          Space
	random         *stream.Stream
	first, current gaussian

	k         int
	size      int       // N_k
	share     float64   // ρ_k
	threshold float64   // γ_k
	sample    []float64 // the points of this iteration, one after another
	losses    []float64
	point     []float64
	estimate  []float64
}

// NewMRAS returns a search whose first distribution is centred on space.Start.
func NewMRAS(space Space, config MRASConfig) (*MRAS, error) {
	space, err := space.Checked()
	if err != nil {
		return nil, err
	}
	p := len(space.Start)
	if config.Spread, err = space.spreadOr(config.Spread, 1); err != nil {
		return nil, err
	}
	config.Samples = cmp.Or(config.Samples, 50*p)
	config.Elite = cmp.Or(config.Elite, 0.1)
	config.Growth = cmp.Or(config.Growth, 1.2)
	config.Mixing = cmp.Or(config.Mixing, 0.005)
	if err := config.check(p); err != nil {
		return nil, err
	}
	m := &MRAS{config: config, space: space, random: stream.New(config.Seed), point: make([]float64, p), estimate: make([]float64, p)}
	m.Reset(space.Start, config.Seed)
	return m, nil
}

func (c *MRASConfig) check(p int) error {
	switch {
	case c.Samples < p+2:
		return fmt.Errorf("optim: MRAS has %d samples, but %d variables need at least %d", c.Samples, p, p+2)
	case !(0 < c.Elite && c.Elite <= 1 && 0 < c.Mixing && c.Mixing <= 1):
		return fmt.Errorf("optim: MRAS has elite share %g and mixing share %g; each must be above 0 and at most 1", c.Elite, c.Mixing)
	case !(c.Growth >= 1 && num.Finite(c.Growth)):
		return fmt.Errorf("optim: MRAS has growth %g; it must be at least 1", c.Growth)
	case !(0 <= c.Memory && c.Memory < 1):
		return fmt.Errorf("optim: MRAS has memory %g; it must be at least 0 and below 1", c.Memory)
	case !(c.Improvement >= 0):
		return errors.New("optim: the improvement that MRAS asks for cannot be negative")
	}
	return nil
}

// Reset begins a new search centred on start, with the same spread and a new seed.
func (m *MRAS) Reset(start []float64, seed uint64) {
	m.space.place(m.estimate, start)
	m.random.Reseed(seed)
	m.first, m.current = newGaussian(m.estimate, m.config.Spread), newGaussian(m.estimate, m.config.Spread)
	m.k, m.size, m.share, m.threshold = 0, m.config.Samples, m.config.Elite, math.Inf(1)
	m.sample, m.losses, m.open = m.sample[:0], m.losses[:0], false
}

// Ask returns the next point of the sample.
func (m *MRAS) Ask() Query {
	if m.open {
		return m.query
	}
	end := len(m.sample)
	m.sample = append(m.sample, m.point...)
	x := m.sample[end:]
	m.space.drawFeasible(m.point, func() {
		from := &m.current
		if m.random.Float64() < m.config.Mixing {
			from = &m.first
		}
		from.draw(x, m.random.Rand)
		copy(m.point, x)
	})
	m.query, m.open = Query{X: m.point, Noise: uint64(m.k)}, true
	return m.query
}

// Tell answers the last Ask, and updates the distribution once the sample is full.
func (m *MRAS) Tell(measured Measurement) {
	m.answer()
	loss := measured.Loss
	if !num.Finite(loss) || m.space.Violation(m.point) > 0 {
		loss = math.Inf(1)
	}
	if m.losses = append(m.losses, loss); len(m.losses) < m.size {
		return
	}
	sorted := slices.Sorted(slices.Values(m.losses))
	sorted = slices.DeleteFunc(sorted, func(y float64) bool { return !num.Finite(y) })
	if m.lowerThreshold(sorted) {
		m.refit(sorted)
	} else {
		m.size = min(int(math.Ceil(m.config.Growth*float64(m.size))), 100*m.config.Samples)
	}
	m.k++
	m.sample, m.losses = m.sample[:0], m.losses[:0]
}

// lowerThreshold sets γ to the ρ-quantile of the sorted losses, making ρ smaller
// if that is what it takes to improve on γ by ε/2. It reports whether it could.
func (m *MRAS) lowerThreshold(sorted []float64) bool {
	fewest := len(m.point) + 2
	wanted := max(int(math.Ceil(m.share*float64(m.size))), fewest)
	for count := min(wanted, len(sorted)); count >= fewest; count-- {
		if sorted[count-1] <= m.threshold-m.config.Improvement/2 {
			m.threshold = sorted[count-1]
			if count < wanted {
				m.share = float64(count) / float64(m.size)
			}
			return true
		}
	}
	return false
}

// refit moves the distribution to the weighted moments of the elite.
func (m *MRAS) refit(sorted []float64) {
	p := len(m.point)
	centre := floats.Sum(sorted) / float64(len(sorted))
	width := cmp.Or(sorted[len(sorted)-1]-sorted[0], 1)
	var elite, weights []float64
	for i, y := range m.losses {
		if y > m.threshold {
			continue
		}
		x := m.sample[i*p : (i+1)*p]
		logS := -math.Log1p(math.Exp((y - centre) / width))
		logF := floats.LogSumExp([]float64{
			math.Log1p(-m.config.Mixing) + m.current.logDensity(x),
			math.Log(m.config.Mixing) + m.first.logDensity(x),
		})
		elite, weights = append(elite, x...), append(weights, float64(m.k)*logS-logF)
	}
	total := floats.LogSumExp(weights)
	for i, w := range weights {
		weights[i] = math.Exp(w - total)
	}
	m.current.fit(mat.NewDense(len(weights), p, elite), weights, m.config.Memory)
	m.space.place(m.estimate, m.current.mean)
}

// Estimate returns μ_k, projected onto the space.
func (m *MRAS) Estimate() []float64 { return m.estimate }

// Iterations returns how many samples have been completed.
func (m *MRAS) Iterations() int { return m.k }
