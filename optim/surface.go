package optim

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dither-control/dither/internal/num"
	"github.com/dither-control/dither/internal/num/stats"
)

// maxFactorial is the most variables of a full factorial design, which has 2^p points.
const maxFactorial = 20

// RSM is the response surface estimator: the slope of the plane fitted by least
// squares to the losses at all 2^p corners θ + c·(±t₁, …, ±t_p).
type RSM struct {
	// Replicates is how many measurements are taken at each corner; 0 means 1.
	Replicates int
	// Widths holds t; nil means all 1.
	Widths []float64
}

// Measurements returns Replicates·2^p.
func (e RSM) Measurements(p int) int { return max(e.Replicates, 1) << min(p, maxFactorial) }

func (e RSM) newSampler(at *site) (sampler, error) {
	s, err := newSurfaceSampler(at, DiGARSM{Replicates: e.Replicates, Widths: e.Widths})
	if err != nil {
		return nil, err
	}
	s.direct = false
	clear(s.weights[1:])
	return s, nil
}

// DiGARSM is the direct gradient augmented response surface estimator. Each
// measurement gives a loss y and a gradient ∇y, and the slope β of the plane
// minimises
//
//	α₀·Σ (y − β₀ − βᵀx)² + Σ (∇y − β)ᵀ·diag(α₁, …, α_p)·(∇y − β).
type DiGARSM struct {
	// Replicates and Widths are as in [RSM].
	Replicates int
	Widths     []float64
	// Simultaneous measures only two opposite corners, drawn at random (SP-DiGARSM).
	Simultaneous bool
	// Weights holds α₀, …, α_p, on any scale; nil means all equal. The variance
	// of β is least when each is the reciprocal of its measurement's variance.
	Weights []float64
	// EstimateWeights sets those optimal weights from the sample variances of the
	// replicates, of which there must be at least two.
	EstimateWeights bool
}

// Measurements returns Replicates·2^p, or Replicates·2 if Simultaneous.
func (e DiGARSM) Measurements(p int) int {
	if e.Simultaneous {
		return 2 * max(e.Replicates, 1)
	}
	return RSM{Replicates: e.Replicates}.Measurements(p)
}

func (e DiGARSM) newSampler(at *site) (sampler, error) { return newSurfaceSampler(at, e) }

func (e DiGARSM) check(p int) error {
	switch {
	case p > maxFactorial && !e.Simultaneous:
		return fmt.Errorf("optim: a full factorial design takes at most %d variables, not %d; use a simultaneous perturbation", maxFactorial, p)
	case e.Replicates < 0 || e.EstimateWeights && e.Replicates < 2:
		return fmt.Errorf("optim: %d replicates are too few; estimated weights need 2, and others 1", e.Replicates)
	case e.Weights != nil && len(e.Weights) != p+1:
		return fmt.Errorf("optim: there are %d weights, but the loss and %d variables need %d", len(e.Weights), p, p+1)
	case e.Weights != nil && !(e.Weights[0] >= 0 && num.Finite(e.Weights[0])):
		return fmt.Errorf("optim: the weight of the loss is %g; it cannot be negative", e.Weights[0])
	case e.Weights != nil:
		return errors.Join(checkPositive("the weight", e.Weights[1:], p), checkPositive("the width", e.Widths, p))
	}
	return checkPositive("the width", e.Widths, p)
}

type surfaceSampler struct {
	design  DiGARSM
	at      *site
	direct  bool // whether gradients are measured
	weights []float64
	total   float64 // measurements for one gradient

	signs      []float64 // of the corner being measured
	low, high  []float64 // the two levels of each variable
	effects    []float64 // the mean of sign·y
	slopes     []float64 // the mean of ∇y, and then β
	replicates []stats.Moments
	scatter    []float64 // of y and each ∇y about their corners' means, over the whole search
}

func newSurfaceSampler(at *site, design DiGARSM) (*surfaceSampler, error) {
	p := len(at.theta)
	if err := design.check(p); err != nil {
		return nil, err
	}
	vector := func() []float64 { return make([]float64, p) }
	s := &surfaceSampler{
		design: design, at: at, direct: true, weights: slices.Repeat([]float64{1}, p+1), total: float64(design.Measurements(p)),
		signs: vector(), low: vector(), high: vector(), effects: vector(), slopes: vector(),
		replicates: make([]stats.Moments, p+1), scatter: make([]float64, p+1),
	}
	copy(s.weights, design.Weights)
	s.design.Replicates, s.design.Widths = max(design.Replicates, 1), slices.Repeat([]float64{1}, p)
	copy(s.design.Widths, design.Widths)
	return s, nil
}

func (s *surfaceSampler) forget() {
	clear(s.scatter)
	clear(s.replicates)
}

func (s *surfaceSampler) propose(j int, q *Query) {
	if j == 0 {
		copy(s.low, s.at.shifted(-s.at.c, s.design.Widths))
		copy(s.high, s.at.shifted(s.at.c, s.design.Widths))
		clear(s.effects)
		clear(s.slopes)
	}
	if j%s.design.Replicates == 0 {
		s.chooseCorner(j / s.design.Replicates)
	}
	for i, sign := range s.signs {
		s.at.point[i] = s.low[i]
		if sign > 0 {
			s.at.point[i] = s.high[i]
		}
	}
	q.X, q.Gradient = s.at.point, s.direct
	q.Noise += uint64(j % s.design.Replicates)
}

func (s *surfaceSampler) chooseCorner(corner int) {
	if s.design.Simultaneous && corner == 0 {
		drawSigns(s.signs, 1, s.at.rng)
		return
	}
	for i := range s.signs {
		if s.design.Simultaneous {
			s.signs[i] = -s.signs[i]
		} else {
			s.signs[i] = side(corner >> i)
		}
	}
}

func (s *surfaceSampler) record(j int, m *Measurement) {
	for i, sign := range s.signs {
		s.effects[i] += sign * m.Loss / s.total
		if s.direct {
			s.slopes[i] += m.Gradient[i] / s.total
		}
	}
	if !s.design.EstimateWeights {
		return
	}
	s.replicates[0].Add(m.Loss)
	for i, g := range m.Gradient {
		s.replicates[i+1].Add(g)
	}
	if (j+1)%s.design.Replicates == 0 {
		for i, moments := range s.replicates {
			if num.Finite(moments.M2) {
				s.scatter[i] += moments.M2
			}
		}
		clear(s.replicates)
	}
}

func (s *surfaceSampler) gradient() (float64, []float64) {
	if s.design.EstimateWeights {
		// α₀/α_l = σ²_g,l/σ²_f. The floor keeps an exact measurement's weight finite.
		largest := slices.Max(s.scatter)
		for i, scatter := range s.scatter {
			s.weights[i] = 1
			if largest > 0 {
				s.weights[i] = 1 / max(scatter/largest, 1e-12)
			}
		}
	}
	if s.design.Simultaneous {
		s.fitPair()
	} else {
		s.fitFactorial()
	}
	return whole(s.slopes)
}

// fitFactorial solves the normal equations, which a factorial design makes diagonal.
func (s *surfaceSampler) fitFactorial() {
	for i := range s.slopes {
		half := (s.high[i] - s.low[i]) / 2
		if diagonal := s.weights[0]*half*half + s.weights[i+1]; diagonal > 0 {
			s.slopes[i] = (s.weights[0]*half*s.effects[i] + s.weights[i+1]*s.slopes[i]) / diagonal
		}
	}
}

// fitPair solves (α₀·hhᵀ + W)·β = α₀·h·δ + W·∇y by the Sherman–Morrison formula,
// where the two corners lie at ±h and their losses differ by 2δ.
func (s *surfaceSampler) fitPair() {
	half := func(i int) float64 { return s.signs[i] * (s.high[i] - s.low[i]) / 2 }
	misfit, leverage := s.signs[0]*s.effects[0], 0.0
	for i, slope := range s.slopes {
		misfit -= half(i) * slope
		leverage += half(i) * half(i) / s.weights[i+1]
	}
	for i := range s.slopes {
		s.slopes[i] += half(i) / s.weights[i+1] * s.weights[0] * misfit / (1 + s.weights[0]*leverage)
	}
}
