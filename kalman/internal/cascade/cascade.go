// Package cascade averages over all the simple ways in which inputs could drive an output.
//
// Each input passes through dead time and a cascade of lags and resonances, and the output is
// a weighted sum of what every stage gives, plus coloured noise. A short log leaves many such
// models likely, and a slow disturbance can make the likeliest a poor one. So [Fit] draws
// them from their posterior by Markov chain Monte Carlo, and returns their mean.
//
// The priors suit inputs and outputs with mean zero and variance one.
package cascade

import (
	"context"
	"math"
	"math/rand/v2"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/dither-control/dither/kalman"
)

// Options say what [Fit] may assume, and how hard it works.
type Options struct {
	// Feedthrough lets the inputs act within their own row.
	Feedthrough bool
	// Chains is the number of Markov chains. Each takes Steps steps for each input, and for the noise.
	Chains, Steps int
}

// Mean is the posterior mean of one output's response to the inputs.
type Mean struct {
	prior
	draws []draw
}

// draw is one model from the posterior, without its noise.
type draw struct {
	paths   []path
	weights []float64 // of its terms, times the draw's share of the mean
}

// Fit returns the mean for an output of logs that have inputs. Its values may be
// missing. The result depends on the arguments alone; the error is that of ctx.
func Fit(ctx context.Context, logs []kalman.Data, output int, options Options) (*Mean, error) {
	r := newRecord(logs)
	p := newPrior(r, options.Feedthrough)
	y := r.observed(logs, output, p.longestDelay)
	runs, merits := make([][]draw, options.Chains), make([]float64, options.Chains)
	var group sync.WaitGroup
	for k := range runs {
		group.Go(func() {
			c := newChain(p, r, y, rand.New(rand.NewPCG(uint64(output), uint64(k))))
			runs[k], merits[k] = c.run(ctx, options.Steps*(len(r.inputs)+1))
		})
	}
	group.Wait()
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}

	// A chain that is stuck in a far worse mode should not count. But the mean log-likelihood
	// of one that is not varies by a few units, which is no reason to favour it.
	const luck = 5
	floats.Scale(1.0/luck, merits)
	mean, total := &Mean{prior: p}, floats.LogSumExp(merits)
	for k, draws := range runs {
		for _, d := range draws {
			floats.Scale(math.Exp(merits[k]-total)/float64(len(draws)), d.weights)
		}
		mean.draws = append(mean.draws, draws...)
	}
	return mean, nil
}

// Simulate returns the output over each of some logs. They must be as many as were
// fitted, since each starts from the first state of its counterpart.
func (m *Mean) Simulate(logs []kalman.Data) (outputs [][]float64) {
	r := newRecord(logs)
	y, terms := make([]float64, r.rows()), new(bank)
	for _, d := range m.draws {
		terms.reset()
		for j, path := range d.paths {
			m.addPath(terms, path, r.inputs[j], r.ends)
		}
		m.addDirect(terms, r)
		for k, t := range terms.terms {
			floats.AddScaled(y[t.first:t.end()], d.weights[k], t.values)
		}
	}
	first := 0
	for _, end := range r.ends {
		outputs, first = append(outputs, y[first:end]), end
	}
	return outputs
}
