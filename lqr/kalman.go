package lqr

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num/linalg"
	"github.com/dither-control/dither/plant"
)

// Filter is the steady Kalman filter
//
//	x̂ = x̄ + L(y − Cx̄),  x̄⁺ = Ax̂ + Bu.
type Filter struct {
	// Gain is L. The one-step predictor's gain is AL.
	Gain *mat.Dense
	// Covariance is Σ, that of the prediction's error x − x̄.
	Covariance *mat.SymDense
	// Poles are the eigenvalues of A − ALC, slowest first.
	Poles []complex128
	// Residual is that of the dual Riccati equation, as in [Regulator].
	Residual float64
}

// Kalman returns the steady filter of a discrete model. With process noise W and
// measurement noise V, Σ solves the Riccati equation of (Aᵀ, Cᵀ, W, V), and
// L = ΣCᵀ(CΣCᵀ + V)⁻¹.
func Kalman(model plant.StateSpace) (*Filter, error) {
	dual, err := dualProblem(model)
	if err != nil {
		return nil, fmt.Errorf("lqr: %w", err)
	}
	return named(filterOf(dual))
}

func dualProblem(model plant.StateSpace) (Problem, error) {
	if err := model.Validate(); err != nil {
		return Problem{}, err
	}
	return Problem{
		A: mat.DenseCopyOf(model.A.T()), B: mat.DenseCopyOf(outputMatrix(model).T()),
		Q: model.ProcessNoise, R: model.MeasurementNoise,
	}.checked()
}

func filterOf(dual Problem) (*Filter, error) {
	solution, err := solve(dual, discreteTime{})
	var unseen unreachedMode
	switch {
	case errors.As(err, &unseen):
		return nil, fmt.Errorf("%w: no output shows its mode at %s", ErrNotDetectable, formatPole(unseen.pole))
	case errors.Is(err, ErrDegenerate):
		return nil, fmt.Errorf("%w for the filter; make both noise covariances positive definite", ErrDegenerate)
	case err != nil:
		return nil, fmt.Errorf("the filter's dual problem: %w", err)
	}
	cs := product(dual.B.T(), solution.Riccati)
	gain, ok := solveDefinite(linalg.Symmetric(sum(dual.R, product(cs, dual.B))), cs)
	if !ok {
		return nil, errIllConditioned
	}
	return &Filter{
		Gain: mat.DenseCopyOf(gain.T()), Covariance: solution.Riccati,
		Poles: solution.Poles, Residual: solution.Residual,
	}, nil
}

func outputMatrix(model plant.StateSpace) *mat.Dense {
	if model.C != nil {
		return model.C
	}
	states, _, _ := model.Dims()
	return linalg.Identity(states)
}
