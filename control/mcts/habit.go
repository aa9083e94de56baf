package mcts

import (
	"cmp"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	habitMemory = 0.99 // the share of its weight that a decision keeps at each step
	habitRidge  = 1e-3 // relative to each feature's own sum of squares, so units do not matter
)

// A habit imitates the decisions that a [Receding] controller has made, by the
// least-squares fit
//
//	u ≈ Θᵀφ,   φ = (1, y − y₀, y − y₋₁, target − y₀)
//
// with y₀ the run's first outputs. As a rollout policy it adds feedback beyond
// the tree. Under random inputs an unstable plant runs away, and the cost of
// that drowns the differences between first choices.
type habit struct {
	origin    []float64 // y₀
	features  *mat.VecDense
	decisions int

	gram, ridged *mat.SymDense // Σφφᵀ, without and with the ridge
	moments      *mat.Dense    // Σφuᵀ
	factor       mat.Cholesky
	theta        *mat.Dense
	fitted       bool
}

func newHabit(inputs, outputs int) *habit {
	n := 1 + 3*outputs
	return &habit{
		origin: make([]float64, outputs), features: mat.NewVecDense(n, nil),
		gram: mat.NewSymDense(n, nil), ridged: mat.NewSymDense(n, nil),
		moments: mat.NewDense(n, inputs, nil), theta: mat.NewDense(n, inputs, nil),
	}
}

// reset forgets every decision, for a run that starts at the outputs y.
func (h *habit) reset(y []float64) {
	copy(h.origin, y)
	h.gram.Zero()
	h.moments.Zero()
	h.decisions, h.fitted = 0, false
}

// observe sets and returns φ.
func (h *habit) observe(o outputs, target []float64) []float64 {
	phi := h.features.RawVector().Data[:0]
	phi = append(phi, 1)
	for i, y := range o.latest {
		phi = append(phi, y-h.origin[i], y-o.previous[i], target[i]-h.origin[i])
	}
	return phi
}

// learn takes in the decision u. The fit begins at twice as many decisions as features.
func (h *habit) learn(o outputs, target, u []float64) {
	phi := h.observe(o, target)
	h.gram.ScaleSym(habitMemory, h.gram)
	h.gram.SymRankOne(h.gram, 1, h.features)
	for i, feature := range phi {
		row := h.moments.RawRowView(i)
		for j := range row {
			row[j] = habitMemory*row[j] + feature*u[j]
		}
	}
	if h.decisions++; h.decisions >= 2*len(phi) {
		h.fit()
	}
}

func (h *habit) fit() {
	h.ridged.CopySym(h.gram)
	for i := range h.features.Len() {
		// A feature that has always been zero gets the coefficient zero.
		h.ridged.SetSym(i, i, cmp.Or((1+habitRidge)*h.gram.At(i, i), 1))
	}
	if h.fitted = h.factor.Factorize(h.ridged); h.fitted {
		// The only error is a large condition number, which comes of the features' units.
		_ = h.factor.SolveTo(h.theta, h.moments)
	}
}

// suggest stores Θᵀφ in dst.
func (h *habit) suggest(dst []float64, o outputs, target []float64) {
	clear(dst)
	for i, feature := range h.observe(o, target) {
		floats.AddScaled(dst, feature, h.theta.RawRowView(i))
	}
}

// outputs are a plant's at two steps in a row.
type outputs struct {
	latest, previous []float64
}

func newOutputs(n int) outputs { return outputs{make([]float64, n), make([]float64, n)} }

func (o outputs) push(y []float64) {
	copy(o.previous, o.latest)
	copy(o.latest, y)
}

func (o outputs) copyFrom(other outputs) {
	copy(o.previous, other.previous)
	copy(o.latest, other.latest)
}
