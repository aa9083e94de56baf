package study

import (
	"cmp"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/approx"
	"github.com/dither-control/dither/control"
	"github.com/dither-control/dither/internal/num/linalg"
	"github.com/dither-control/dither/lqr"
	"github.com/dither-control/dither/plant"
)

// A design is the optimal control of a linear model for a study's task,
//
//	uₖ = InputOffset − K·xₖ + fₖ,
//
// where f answers the offsets and all the targets to come. It is not changed once made.
type design struct {
	model       plant.StateSpace
	gain        *mat.Dense
	feedforward []float64  // fₖ for k from 0, one after another
	steady      *mat.Dense // see [Study.steadyFeedforward]
}

// newDesign writes the cost of a step in terms of x and v = u − InputOffset. With
// y⁺ = F·x + G·v + OutputOffset, F = CA and G = CB + D, its weights are
//
//	Q = FᵀWF,  N = FᵀWG,  R + GᵀWG.
func (s *Study) newDesign(model plant.StateSpace) (*design, error) {
	var f, g, q, n, r mat.Dense
	f.Mul(model.C, model.A)
	g.Mul(model.C, model.B)
	if model.D != nil {
		g.Add(&g, model.D)
	}
	w := s.Task.OutputWeight
	q.Product(f.T(), w, &f)
	n.Product(f.T(), w, &g)
	r.Product(g.T(), w, &g)
	r.Add(&r, s.Task.InputWeight)
	problem := lqr.Problem{A: model.A, B: model.B, Q: linalg.Symmetric(&q), R: linalg.Symmetric(&r), N: &n}

	// A study's default cost leaves the inputs free. Where that singles out no gain, a
	// trace of weight on everything picks one that costs next to nothing more.
	solution, err := lqr.Discrete(problem)
	if errors.Is(err, lqr.ErrDegenerate) {
		addTrace(problem.Q, 0)
		addTrace(problem.R, mat.Trace(problem.Q))
		solution, err = lqr.Discrete(problem)
	}
	if err != nil {
		return nil, err
	}
	d := &design{model: model, gain: solution.Gain}
	plan := func(d *design, s *Study) error { return d.plan(s, problem, solution.Riccati, &f, &g) }
	if d.steady, err = s.steadyFeedforward(*d, plan); err != nil {
		return nil, err
	}
	return d, plan(d, s)
}

// addTrace adds a billionth of the trace of w to its diagonal, or of otherwise if that is zero.
func addTrace(w *mat.SymDense, otherwise float64) {
	amount := 1e-9 * cmp.Or(mat.Trace(w), otherwise, 1)
	for i := range w.SymmetricDim() {
		w.SetSym(i, i, w.At(i, i)+amount)
	}
}

// plan sets the feedforward. The cost of step k has the linear terms 2qₖᵀx + 2ρₖᵀv, and
// the cost to come is xᵀPx + 2sₖᵀx, where
//
//	sₖ = qₖ − Kᵀρₖ + (A − BK)ᵀsₖ₊₁,   fₖ = −(R + BᵀPB)⁻¹(ρₖ + Bᵀsₖ₊₁).
//
// The last target is taken to hold for ever, which makes the last s a fixed point.
func (d *design) plan(s *Study, p lqr.Problem, riccati, f, g mat.Matrix) error {
	states, inputs, outputs := d.model.Dims()
	var closed, curvature, fixed mat.Dense
	closed.Mul(p.B, d.gain)
	closed.Sub(p.A, &closed)
	curvature.Product(p.B.T(), riccati, p.B)
	curvature.Add(&curvature, p.R)
	fixed.Sub(linalg.Identity(states), closed.T())
	var factor mat.LU
	factor.Factorize(&curvature)

	var restCost, weighted, rho, source, toCome, term, ahead mat.VecDense
	restCost.MulVec(s.Task.InputWeight, mat.NewVecDense(inputs, linalg.OrZeros(d.model.InputOffset, inputs)))
	miss, offset := mat.NewVecDense(outputs, nil), linalg.OrZeros(d.model.OutputOffset, outputs)
	d.feedforward = make([]float64, s.Task.Steps*inputs)
	for k := s.Task.Steps - 1; k >= 0; k-- {
		for i := range outputs {
			miss.SetVec(i, offset[i]-s.Target(i)(k+1))
		}
		weighted.MulVec(s.Task.OutputWeight, miss)
		rho.MulVec(g.T(), &weighted)
		rho.AddVec(&rho, &restCost)
		source.MulVec(f.T(), &weighted)
		term.MulVec(d.gain.T(), &rho)
		source.SubVec(&source, &term)
		if toCome.IsEmpty() {
			if err := toCome.SolveVec(&fixed, &source); linalg.Singular(err) {
				return err
			}
		}
		ahead.MulVec(p.B.T(), &toCome)
		ahead.AddVec(&ahead, &rho)
		ahead.ScaleVec(-1, &ahead)
		if err := factor.SolveVecTo(mat.NewVecDense(inputs, d.feedforward[k*inputs:][:inputs]), false, &ahead); linalg.Singular(err) {
			return err
		}
		term.MulVec(closed.T(), &toCome)
		toCome.AddVec(&source, &term)
	}
	return nil
}

// measuresState reports whether the model's outputs are its state, apart from offsets and noise.
func measuresState(model plant.StateSpace) bool {
	states, _, _ := model.Dims()
	return mat.Equal(model.C, linalg.Identity(states)) && (model.D == nil || mat.Norm(model.D, 1) == 0)
}

// A regulator runs a design, as a tuner that tunes nothing.
type regulator struct {
	*design
	filter *lqr.LQG // nil to take the outputs for the state
	// The model's offsets, and scratch.
	inputOffset, outputOffset, state []float64
}

func (d *design) newRegulator(filtered bool) (*regulator, error) {
	states, inputs, outputs := d.model.Dims()
	r := &regulator{
		design: d, state: make([]float64, states),
		inputOffset: linalg.OrZeros(d.model.InputOffset, inputs), outputOffset: linalg.OrZeros(d.model.OutputOffset, outputs),
	}
	var err error
	if filtered {
		r.filter, err = lqr.NewLQG(d.model, d.gain)
	}
	return r, err
}

// Start implements [control.Tuner].
func (r *regulator) Start(*control.Trial, uint64) error {
	if r.filter != nil {
		r.filter.Reset()
	}
	return nil
}

// Step implements [control.Tuner].
func (r *regulator) Step(t *control.Trial) error {
	r.command(t.U, t.Y, t.K)
	return r.apply(t)
}

// command stores in u the inputs of step k, after the outputs y.
func (r *regulator) command(u, y []float64, k int) {
	if r.filter != nil {
		r.filter.Control(u, y)
	} else {
		floats.SubTo(r.state, y, r.outputOffset)
		for i := range u {
			u[i] = r.inputOffset[i] - linalg.Dot(r.gain.RawRowView(i), r.state)
		}
	}
	floats.Add(u, r.feedforward[k*len(u):][:len(u)])
}

// apply moves the plant, and tells the filter what the limits left of the inputs.
func (r *regulator) apply(t *control.Trial) error {
	_, err := t.Measure(t.U)
	if r.filter != nil {
		r.filter.Applied(t.U)
	}
	return err
}

// described returns a controller whose parameters are K by rows, with the limits of c.
// It has a linear law if that is all there is to r.
func (r *regulator) described(c *approx.Controller) *approx.Controller {
	states, inputs, _ := r.model.Dims()
	described := &approx.Controller{Law: approx.NewLinear(inputs, states), Parameters: linalg.Flat(r.gain), Limits: c.Limits}
	rest := slices.Concat(r.inputOffset, r.outputOffset, r.feedforward)
	if r.filter != nil || floats.Norm(rest, 1) != 0 {
		described.Law = r.law()
	}
	return described
}
