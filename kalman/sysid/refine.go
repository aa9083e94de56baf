package sysid

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/kalman"
	"github.com/dither-control/dither/kalman/internal/lagged"
	"github.com/dither-control/dither/kalman/internal/small"
)

// refinement is a way to improve on a start.
type refinement string

const (
	unrefined refinement = ""
	// byLikelihood fits every matrix by maximum likelihood. It is the most
	// precise where the plant is linear and the order is right.
	byLikelihood refinement = "likelihood"
	// bySimulation minimises the simulation error. It suits a plant that the model
	// can only approximate, but mistakes slow disturbances for dynamics.
	bySimulation refinement = "simulation error"
	// byWhitened does so after filtering out the colour of those disturbances.
	byWhitened refinement = "whitened simulation error"
)

// simulationSteps is the most steps down the simulation error. Stopping there
// guards against overfitting, so the final fit takes no more than a fold's.
const simulationSteps = 24

// widePrior is the variance of each first state, whose size is about 1.
const widePrior = 100

func wideStart(n int) kalman.Start {
	covariance := mat.NewSymDense(n, nil)
	for i := range n {
		covariance.SetSym(i, i, widePrior)
	}
	return kalman.Known(covariance)
}

// noiseStructure returns the model with its noise unknown. Large covariances are diagonal.
func (m *model) noiseStructure(largestFull int) kalman.Structure {
	s := kalman.Structure{Model: m.stateSpace(0), Start: wideStart(m.a.Rows)}
	s.Model.Initial = nil
	free := func(part kalman.Part, guess *mat.SymDense) *mat.SymDense {
		size := guess.SymmetricDim()
		if size <= largestFull {
			s.Free(part)
			return guess
		}
		diagonal := mat.NewSymDense(size, nil)
		for i := range size {
			diagonal.SetSym(i, i, guess.At(i, i))
			s.Estimate(fmt.Sprint(part, i), kalman.Entry{Part: part, Row: i, Col: i})
		}
		return diagonal
	}
	s.Model.ProcessNoise, s.Model.MeasurementNoise = free(kalman.ProcessNoise, m.q), free(kalman.MeasurementNoise, m.r)
	return s
}

// fitLikelihood returns the model with every matrix fitted by maximum likelihood.
func (m *model) fitLikelihood(ctx context.Context, logs []kalman.Data, steps int) (*model, error) {
	s := m.noiseStructure(16)
	// A subspace model's process noise is all but singular, which would pin EM down.
	q := mat.NewSymDense(m.a.Rows, nil)
	q.CopySym(s.Model.ProcessNoise)
	for i := range m.a.Rows {
		q.SetSym(i, i, 1.05*q.At(i, i)+1e-8)
	}
	s.Model.ProcessNoise = q
	s.Free(kalman.A, kalman.B, kalman.C)
	for i := range m.d.Rows {
		for j := range m.d.Cols {
			if m.feedthrough || j == m.d.Cols-1 {
				s.Estimate(fmt.Sprint("d", i, j), kalman.Entry{Part: kalman.D, Row: i, Col: j})
			}
		}
	}
	return m.climbFrom(ctx, s, logs, steps)
}

// climbFrom fits a structure made from m, which may have added states at the end.
func (m *model) climbFrom(ctx context.Context, s kalman.Structure, logs []kalman.Data, steps int) (*model, error) {
	tolerance := 1e-5 * float64(totalRows(logs)*m.c.Rows)
	result, err := kalman.Fit(ctx, s, logs, kalman.Options{Iterations: steps, Tolerance: tolerance})
	if err != nil {
		return nil, err
	}
	fit := result.Model
	fitted := &model{
		timing: m.timing, a: small.View(fit.A), b: small.View(fit.B), c: small.View(fit.C), d: small.View(fit.D),
		initials: small.New(len(logs), len(fit.Initial)), q: fit.ProcessNoise, r: fit.MeasurementNoise, climb: result,
	}
	return fitted.clone(), nil
}

// residuals returns the simulation errors, as the outputs of logs with no inputs.
func (m *model) residuals(logs []kalman.Data) ([]kalman.Data, error) {
	residuals := make([]kalman.Data, len(logs))
	for i, d := range logs {
		simulated, err := kalman.Simulate(m.stateSpace(i), d)
		if err != nil {
			return nil, err
		}
		simulated.Sub(d.Outputs, simulated)
		residuals[i].Outputs = simulated
	}
	return residuals, nil
}

// fitWhitened minimises the simulation error between inputs and outputs that
// have both passed through the filter that whitens that error. The plant is the
// same between filtered signals, so this is generalised least squares (Clarke, 1967).
func (m *model) fitWhitened(logs []kalman.Data) error {
	const rounds = 2
	for range rounds {
		residuals, err := m.residuals(logs)
		if err != nil {
			return err
		}
		weights := whiteningFilter(residuals)
		filtered := make([]kalman.Data, len(logs))
		for i, d := range logs {
			filtered[i] = kalman.Data{Inputs: convolve(d.Inputs, weights, false), Outputs: convolve(d.Outputs, weights, true)}
		}
		fitSimulation(m, filtered, freeStart, 1)
		fitSimulation(m, filtered, freeAll, simulationSteps/rounds)
		fitSimulation(m, logs, freeStart, 1)
	}
	return nil
}

// whiteningFilter returns the weights, oldest row first, of one autoregression
// that is fitted to all the outputs.
func whiteningFilter(residuals []kalman.Data) []float64 {
	const order = 2
	mo := lagged.New(residuals, order+1)
	pooled := small.New(order+1, order+1)
	for i := range mo.Outputs {
		places := mo.Index(0, order+1, i, i+1)
		pooled.Add(1, mo.Block(places, places))
	}
	last := pooled.Below(order)
	coefficients, _ := lagged.Regress(last.Columns(order, order+1), last.Columns(0, order), pooled.Top(order).Columns(0, order))
	return append(slices.Clone(coefficients.Row(0)), -1)
}

// convolve filters each column. The first rows lack a past: they are missing,
// or else filtered as if the first row had always held.
func convolve(signals *mat.Dense, weights []float64, missing bool) *mat.Dense {
	var filtered mat.Dense
	filtered.Apply(func(t, j int, _ float64) (sum float64) {
		oldest := t + 1 - len(weights)
		if oldest < 0 && missing {
			return math.NaN()
		}
		for k, weight := range weights {
			sum += weight * signals.At(max(oldest+k, 0), j)
		}
		return sum
	}, signals)
	return &filtered
}
