package optim

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num"
)

// SecondOrderSPSA is the adaptive SPSA of Spall (2000), a stochastic Newton
// method. Two measurements beyond those of [SPSA], displaced by a second
// perturbation cΔ̃, give
//
//	δ = y(θ + cΔ + cΔ̃) − y(θ + cΔ) − y(θ − cΔ + cΔ̃) + y(θ − cΔ)
//	Ĥ = the symmetric part of δ / (2c²·Δ̃Δᵀ)
//
// and the step is along (H² + r²I)^(−1/2)·g, where H is the mean of all Ĥ so far
// and g is SPSA's gradient. An iteration takes time of order p³.
type SecondOrderSPSA struct {
	// Regularization is r. If it is 0, r is the largest eigenvalue of H divided
	// by the root of the number of iterations, which is about H's own error.
	Regularization float64
}

// Measurements returns 4.
func (SecondOrderSPSA) Measurements(int) int { return 4 }

func (e SecondOrderSPSA) newSampler(at *site) (sampler, error) {
	const most = 2000
	p := len(at.theta)
	if p > most {
		return nil, fmt.Errorf("optim: second-order SPSA takes at most %d variables, not %d; use SPSA", most, p)
	}
	if !(e.Regularization >= 0) {
		return nil, errors.New("optim: the regularization of second-order SPSA cannot be negative")
	}
	return &secondOrderSampler{
		at: at, regularization: e.Regularization, hessian: mat.NewSymDense(p, nil),
		first: mat.NewVecDense(p, nil), second: mat.NewVecDense(p, nil), rotated: mat.NewVecDense(p, nil), step: mat.NewVecDense(p, nil),
	}, nil
}

type secondOrderSampler struct {
	at             *site
	regularization float64
	first, second  *mat.VecDense // Δ and Δ̃
	y              [4]float64
	hessian        *mat.SymDense
	count          float64 // of the estimates in hessian

	eigen         mat.EigenSym
	vectors       mat.Dense
	rotated, step *mat.VecDense
}

func (s *secondOrderSampler) forget() {
	s.hessian.Zero()
	s.count = 0
}

func (s *secondOrderSampler) propose(j int, q *Query) {
	first, second := s.first.RawVector().Data, s.second.RawVector().Data
	if j == 0 {
		drawSigns(first, 1, s.at.rng)
		drawSigns(second, 1, s.at.rng)
	}
	offset := s.step.RawVector().Data
	floats.ScaleTo(offset, side(j), first)
	if j >= 2 {
		floats.Add(offset, second)
	}
	q.X = s.at.shifted(s.at.c, offset)
}

func (s *secondOrderSampler) record(j int, m *Measurement) { s.y[j] = m.Loss }

func (s *secondOrderSampler) gradient() (float64, []float64) {
	c, step := s.at.c, s.step.RawVector().Data
	curvature := (s.y[2] - s.y[0] - s.y[3] + s.y[1]) / (2 * c * c)
	if !num.Finite(curvature) {
		return math.NaN(), step
	}
	s.count++
	s.hessian.ScaleSym(1-1/s.count, s.hessian)
	s.hessian.RankTwo(s.hessian, curvature/2/s.count, s.first, s.second)
	if !s.eigen.Factorize(s.hessian, true) {
		return math.NaN(), step
	}
	values := s.eigen.RawValues()
	r := s.regularization
	if r == 0 {
		r = floats.Norm(values, math.Inf(1)) / math.Sqrt(s.count)
	}
	if r == 0 { // no curvature has been seen, so this is a step of plain SPSA
		r = 1
	}
	s.eigen.VectorsTo(&s.vectors)
	s.rotated.MulVec(s.vectors.T(), s.first)
	for i, value := range values {
		s.rotated.SetVec(i, s.rotated.AtVec(i)/math.Hypot(value, r))
	}
	s.step.MulVec(&s.vectors, s.rotated)
	scale, _ := whole(step)
	return scale * (s.y[0] - s.y[1]) / (2 * c), step
}
