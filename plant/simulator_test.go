package plant_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dither-control/dither/internal/num/stats"
	"github.com/dither-control/dither/plant"
	"github.com/dither-control/dither/scalar"
)

const tiny = 1e-20

func simulate(t *testing.T, m plant.Model) plant.Complex {
	t.Helper()
	p, err := plant.New(m)
	require.NoError(t, err)
	require.NoError(t, p.Reset(make([]float64, m.Outputs), 1))
	return p.(plant.Complex)
}

func TestYazComplexStep(t *testing.T) {
	p, y := simulate(t, plant.Yaz()), make([]complex128, 2)
	require.NoError(t, p.StepComplex(y, []complex128{0, complex(0.4, tiny)}))
	y1, y2 := real(y[0]), real(y[1])
	assert.InDelta(t, math.Sqrt(5)/2, math.Abs(y1+0.7), 1e-15)
	assert.InDelta(t, 1.5, y2, 1e-15)

	// A step later the input reaches y₁, through the drift and through the norm.
	require.NoError(t, p.StepComplex(y, []complex128{0, 0}))
	norm := math.Hypot(y1, y2)
	w := (real(y[0]) + 0.5*y1 - 0.3*y2) / norm
	assert.InDelta(t, 0.5, math.Abs(w), 1e-15)
	assert.InDelta(t, 0.3+w*y2/norm, imag(y[0])/tiny, 1e-12)
	assert.InDelta(t, 1.1, imag(y[1])/tiny, 1e-12)

	p.DropImaginary()
	require.NoError(t, p.StepComplex(y, []complex128{0, 0}))
	assert.Zero(t, imag(y[0]))
}

func TestRestoreRepeatsStateAndNoise(t *testing.T) {
	p := simulate(t, plant.Yaz())
	run := func() (path [20][2]float64) {
		for k := range path {
			require.NoError(t, p.Step(path[k][:], []float64{0, -0.1}))
		}
		return path
	}
	run()
	require.NoError(t, p.Save())
	first, second := run(), run()
	require.NoError(t, p.Restore())
	assert.Equal(t, first, run())
	assert.NotEqual(t, first, second)
}

// forced is dx/dt = −u·x + cos t.
func forced[T scalar.Number](dx, x, u []T, at *plant.Instant) {
	dx[0] = -u[0]*x[0] + scalar.FromReal[T](math.Cos(at.Time))
}

func TestRungeKuttaMatchesClosedForm(t *testing.T) {
	exact := func(u complex128, t float64) complex128 {
		steady := (u*complex(math.Cos(t), 0) + complex(math.Sin(t), 0)) / (1 + u*u)
		return steady + (1-u/(1+u*u))*scalar.Exp(-u*complex(t, 0))
	}
	errorWith := func(substeps int) complex128 {
		p := simulate(t, plant.Model{
			Inputs: 1, Outputs: 1, Initial: []float64{1}, SampleTime: 0.5, Substeps: substeps,
			Real:    plant.Equations[float64]{Derivative: forced[float64]},
			Complex: plant.Equations[complex128]{Derivative: forced[complex128]},
		})
		y, u := make([]complex128, 1), []complex128{complex(2, tiny)}
		for range 4 {
			require.NoError(t, p.StepComplex(y, u))
		}
		return y[0] - exact(u[0], 2)
	}
	assert.InDelta(t, 16, real(errorWith(20))/real(errorWith(40)), 1, "fourth order")
	assert.InDelta(t, 0, real(errorWith(1000)), 1e-12)
	assert.InDelta(t, 0, imag(errorWith(1000))/tiny, 1e-12)
}

func TestInitialRange(t *testing.T) {
	m := plant.Yaz()
	m.InitialRange = [][2]float64{{-1, 3}, {5, 5}}
	p, y := simulate(t, m), make([]float64, 2)
	var first stats.Moments
	for seed := range uint64(2000) {
		require.NoError(t, p.Reset(y, seed))
		first.Add(y[0])
		require.InDelta(t, 5, y[1], 0)
	}
	assert.InDelta(t, 1, first.Mean(), 4*first.StdErr())
	assert.InEpsilon(t, 16./12, first.Variance(), 0.08)
}

func TestNoiseMoments(t *testing.T) {
	for _, c := range []struct {
		noise          plant.Noise
		mean, variance float64
	}{
		{plant.Normal{Mean: 1, SD: 2}, 1, 4},
		{plant.Uniform{Low: -1, High: 5}, 2, 3},
		{plant.TwoPoint{Low: 0, High: 10, P: 0.2}, 2, 16},
	} {
		rng := rand.New(rand.NewPCG(1, 2))
		var value, square stats.Moments
		for range 20000 {
			v := c.noise.Draw(rng)
			value.Add(v)
			square.Add((v - c.mean) * (v - c.mean))
		}
		assert.InDelta(t, c.mean, value.Mean(), 4*value.StdErr(), "%T", c.noise)
		assert.InDelta(t, c.variance, square.Mean(), 4*square.StdErr(), "%T", c.noise)
	}
}

func TestRestrictHidesAccessButNotCost(t *testing.T) {
	m := plant.Yaz()
	m.Real.Cost = func(x, _ []float64) float64 { return x[0] }
	for _, access := range []plant.Access{plant.AccessForward, plant.AccessRewind, plant.AccessComplex} {
		p := plant.Restrict(simulate(t, m), access)
		assert.Equal(t, access, plant.AccessOf(p))
		require.NoError(t, p.Step(make([]float64, 2), []float64{0, 0}))
		cost, ok := p.(plant.Scorer).Cost()
		assert.True(t, ok)
		assert.Equal(t, complex(2, 0), cost)
	}

	m.Complex = plant.Equations[complex128]{}
	p, err := plant.New(m)
	require.NoError(t, err)
	assert.Equal(t, plant.AccessRewind, plant.AccessOf(p))
}

func TestNewRefusesBadModels(t *testing.T) {
	for want, spoil := range map[string]func(*plant.Model){
		"3 outputs but 2 states":        func(m *plant.Model) { m.Outputs = 3 },
		"exactly one of":                func(m *plant.Model) { m.Real.Derivative = m.Real.Next },
		"needs a SampleTime":            func(m *plant.Model) { m.Real.Derivative, m.Real.Next = m.Real.Next, nil },
		"1 initial ranges but 2 states": func(m *plant.Model) { m.InitialRange = [][2]float64{{0, 1}} },
	} {
		m := plant.Yaz()
		spoil(&m)
		_, err := plant.New(m)
		assert.ErrorContains(t, err, want)
	}
}
