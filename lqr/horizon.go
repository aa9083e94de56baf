package lqr

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num/linalg"
)

// Schedule is the solution of a finite-horizon [Problem].
type Schedule struct {
	// Gains holds Kₜ in the control law uₜ = −Kₜxₜ, for t from 0.
	Gains []*mat.Dense
	// Riccati is P₀. The least cost from the state x₀ is x₀ᵀP₀x₀.
	Riccati *mat.SymDense
}

// FiniteHorizon minimises the cost of the given number of discrete steps plus
// xᵀ·terminal·x of the last state; nil is zero. It runs the Riccati recursion
// backwards in a form that keeps P semidefinite:
//
//	Pₜ = (A − BKₜ)ᵀPₜ₊₁(A − BKₜ) + Q − NKₜ − KₜᵀNᵀ + KₜᵀRKₜ.
func FiniteHorizon(p Problem, terminal *mat.SymDense, steps int) (*Schedule, error) {
	p, err := p.checked()
	if err != nil {
		return nil, fmt.Errorf("lqr: %w", err)
	}
	if steps < 1 {
		return nil, fmt.Errorf("lqr: the horizon is %d steps but must be at least 1", steps)
	}
	n := p.Q.SymmetricDim()
	if terminal == nil {
		terminal = mat.NewSymDense(n, nil)
	}
	if err := checkMatrix("the terminal weight", terminal, n, n); err != nil {
		return nil, fmt.Errorf("lqr: %w", err)
	}
	if !semidefinite(terminal) {
		return nil, errors.New("lqr: the terminal weight is indefinite; it must be positive semidefinite")
	}
	schedule := &Schedule{Gains: make([]*mat.Dense, steps), Riccati: terminal}
	for t := steps - 1; t >= 0; t-- {
		k, ok := discreteTime{}.gain(p, schedule.Riccati)
		if !ok {
			return nil, fmt.Errorf("lqr: step %d: %w", t, errFreeInput)
		}
		f := p.closedLoop(k)
		schedule.Gains[t] = k
		schedule.Riccati = linalg.Symmetric(sum(product(f.T(), schedule.Riccati, f), p.closedLoopWeight(k)))
		if !finite(schedule.Riccati) {
			return nil, fmt.Errorf("lqr: step %d: the least cost overflows; shorten the horizon", t)
		}
	}
	return schedule, nil
}
