package episodic

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/dither-control/dither/internal/num/linalg"
)

const (
	// hinges is the number of the critic's random features.
	hinges = 96
	// criticMemory is the weight that the data of one batch keep after the next.
	criticMemory = 0.8
	// criticStride thins the steps that are fitted, since neighbours say much the same.
	criticStride = 3
	criticRidge  = 1e-5
)

// A critic estimates the discounted cost to come from the law's signals x. It is
// linear in 1, x and random features max(0, wᵀx − b), each with its hinge at a point
// that was visited, and is fitted by least squares with forgetting.
type critic struct {
	center, scale []float64 // standardise x; a constant signal has scale zero
	slopes        [][]float64
	offsets       []float64

	gram            *mat.SymDense
	moment, weights *mat.VecDense
}

// newCritic places its features among the given signals.
func newCritic(signals [][]float64, rng *rand.Rand) *critic {
	width, all := len(signals[0]), linalg.Dense(signals)
	size := 1 + width + hinges
	c := &critic{
		center: make([]float64, width), scale: make([]float64, width),
		gram: mat.NewSymDense(size, nil), moment: mat.NewVecDense(size, nil), weights: mat.NewVecDense(size, nil),
	}
	var varying float64
	for j := range width {
		var deviation float64
		if c.center[j], deviation = stat.MeanStdDev(mat.Col(nil, j, all), nil); deviation > 1e-9*math.Abs(c.center[j]) {
			c.scale[j] = 1 / deviation
			varying++
		}
	}
	point := make([]float64, width)
	for range hinges {
		slope := make([]float64, width)
		for j := range slope {
			slope[j] = rng.NormFloat64() / math.Sqrt(max(varying, 1))
		}
		c.standardise(point, signals[rng.IntN(len(signals))])
		c.slopes, c.offsets = append(c.slopes, slope), append(c.offsets, floats.Dot(slope, point))
	}
	return c
}

// standardise also clips, so that a run that blows up cannot ruin the fit.
func (c *critic) standardise(dst, x []float64) {
	const limit = 8
	for j, v := range x {
		dst[j] = min(max((v-c.center[j])*c.scale[j], -limit), limit)
	}
}

// features returns a row for each row of signals.
func (c *critic) features(signals *mat.Dense) *mat.Dense {
	rows, width := signals.Dims()
	features := mat.NewDense(rows, c.weights.Len(), nil)
	for row := range rows {
		phi := features.RawRowView(row)
		x, random := phi[1:1+width], phi[1+width:]
		phi[0] = 1
		c.standardise(x, signals.RawRowView(row))
		for i, slope := range c.slopes {
			height := linalg.Dot(slope, x) - c.offsets[i]
			random[i] = (height + math.Abs(height)) / 2
		}
	}
	return features
}

// values returns the estimate for each row of features.
func (c *critic) values(features *mat.Dense) []float64 {
	var values mat.VecDense
	values.MulVec(features, c.weights)
	return values.RawVector().Data
}

// learn takes in the returns that followed the first rows of features.
func (c *critic) learn(features *mat.Dense, returns []float64, rng *rand.Rand) {
	for row := rng.IntN(min(criticStride, len(returns))); row < len(returns); row += criticStride {
		phi := features.RowView(row)
		c.gram.SymRankOne(c.gram, 1, phi)
		c.moment.AddScaledVec(c.moment, returns[row], phi)
	}
}

// refit solves for the weights, and ages the data.
func (c *critic) refit() {
	size := c.weights.Len()
	system := mat.NewSymDense(size, nil)
	system.CopySym(c.gram)
	for i := range size {
		system.SetSym(i, i, system.At(i, i)+criticRidge*c.gram.At(0, 0))
	}
	var cholesky mat.Cholesky
	var weights mat.VecDense
	if cholesky.Factorize(system) && cholesky.SolveVecTo(&weights, c.moment) == nil {
		c.weights = &weights
	}
	c.gram.ScaleSym(criticMemory, c.gram)
	c.moment.ScaleVec(criticMemory, c.moment)
}
