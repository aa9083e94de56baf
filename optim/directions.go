package optim

import (
	"fmt"

	"gonum.org/v1/gonum/floats"
)

// A Stencil says where along a random direction u the loss y is measured.
type Stencil int

const (
	// Central gives the slope (y(θ + cu) − y(θ − cu)) / (2c).
	Central Stencil = iota
	// Forward gives the slope (y(θ + cu) − y(θ)) / c. A running estimate of the
	// loss then uses y(θ) alone, and has no bias from c.
	Forward
	// FourPoint is the stencil of Wu, Zheng, Zhang, Zhang and Wang (2022). With
	// d₁ and d₂ the central differences at c and h·c, and h = 3, the slope is
	// (h³d₁ − d₂) / (h(h² − 1)·2c). Both it and the running estimate of the loss
	// are free of bias of order c².
	FourPoint
)

// stencils holds each stencil's nodes, in units of c, and the weights of their
// losses in c times the slope and in the loss at θ.
var stencils = [...]struct{ nodes, slope, level []float64 }{
	Central:   {[]float64{1, -1}, []float64{0.5, -0.5}, []float64{0.5, 0.5}},
	Forward:   {[]float64{1, 0}, []float64{1, -1}, []float64{0, 1}},
	FourPoint: {[]float64{1, -1, 3, -3}, []float64{27.0 / 48, -27.0 / 48, -1.0 / 48, 1.0 / 48}, []float64{9.0 / 16, 9.0 / 16, -1.0 / 16, -1.0 / 16}},
}

// RandomDirections is the estimator of Ermoliev (1969): g = slope·u, with u
// uniform on the unit sphere. Its mean is the gradient divided by the number of
// variables, which the gain has to make up.
type RandomDirections struct {
	Stencil Stencil
	// Batch is how many measurements are averaged at each point; 0 means 1.
	Batch int
}

// Measurements returns Batch times the points of the stencil.
func (e RandomDirections) Measurements(int) int {
	if e.Stencil == FourPoint {
		return 4 * max(e.Batch, 1)
	}
	return 2 * max(e.Batch, 1)
}

func (e RandomDirections) newSampler(at *site) (sampler, error) {
	if e.Stencil < Central || e.Stencil > FourPoint || e.Batch < 0 {
		return nil, fmt.Errorf("optim: random directions cannot have stencil %d with batch %d", e.Stencil, e.Batch)
	}
	return &directionSampler{
		at: at, stencil: e.Stencil, batch: max(e.Batch, 1),
		u: make([]float64, len(at.theta)), means: make([]float64, len(stencils[e.Stencil].nodes)),
	}, nil
}

type directionSampler struct {
	at      *site
	stencil Stencil
	batch   int
	u       []float64
	means   []float64 // the batch mean at each node
}

func (s *directionSampler) propose(j int, q *Query) {
	if j == 0 {
		for i := range s.u {
			s.u[i] = s.at.rng.NormFloat64()
		}
		floats.Scale(1/floats.Norm(s.u, 2), s.u)
		clear(s.means)
	}
	q.X = s.at.shifted(s.at.c*stencils[s.stencil].nodes[j%len(s.means)], s.u)
	q.Noise += uint64(j / len(s.means))
}

func (s *directionSampler) record(j int, m *Measurement) {
	s.means[j%len(s.means)] += m.Loss / float64(s.batch)
}

func (s *directionSampler) gradient() (float64, []float64) {
	return floats.Dot(stencils[s.stencil].slope, s.means) / s.at.c, s.u
}

func (s *directionSampler) level() float64 { return floats.Dot(stencils[s.stencil].level, s.means) }
