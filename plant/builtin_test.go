package plant_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/dither-control/dither/plant"
)

type builtin interface{ Model() (plant.Model, error) }

// startBuiltin returns a plant that has been reset, to x if that is given, and its outputs.
func startBuiltin(t *testing.T, b builtin, x ...float64) (plant.Complex, []float64) {
	t.Helper()
	m, err := b.Model()
	require.NoError(t, err)
	if x != nil {
		m.Initial, m.InitialRange = x, nil
	}
	p, err := plant.New(m)
	require.NoError(t, err)
	y := make([]float64, m.Outputs)
	require.NoError(t, p.Reset(y, 1))
	return p.(plant.Complex), y
}

func TestPendulumStep(t *testing.T) {
	for _, c := range []struct{ angle, speed, torque, nextSpeed, cost float64 }{
		{math.Pi / 2, 1, 1, 1.9, math.Pi*math.Pi/4 + 0.101},
		{3 * math.Pi / 2, 0, -5, -1.05, math.Pi*math.Pi/4 + 0.004}, // wrapped, and past the torque's limit
		{math.Pi / 2, 7.9, 0, 8, math.Pi*math.Pi/4 + 6.241},        // past the speed's limit
	} {
		p, y := startBuiltin(t, plant.DefaultPendulum(), c.angle, c.speed)
		require.NoError(t, p.Step(y, []float64{c.torque}))
		angle := c.angle + 0.05*c.nextSpeed
		assert.InDeltaSlice(t, []float64{math.Cos(angle), math.Sin(angle), c.nextSpeed}, y, 1e-14)
		cost, _ := p.(plant.Scorer).Cost()
		assert.InDelta(t, c.cost, real(cost), 1e-14)
	}
}

func TestCartPoleKeepsEnergyAndGainsMomentum(t *testing.T) {
	c := plant.DefaultCartPole()
	c.SampleTime = 1e-5
	m, l, total := c.PoleMass, c.HalfLength, c.CartMass+c.PoleMass
	const force = 2
	balance := func(y []float64) (energy, momentum float64) {
		x, v, angle, spin := y[0], y[1], y[2], y[3]
		kinetic := total*v*v/2 + m*l*v*spin*math.Cos(angle) + 2*m*l*l*spin*spin/3
		return kinetic + m*c.Gravity*l*math.Cos(angle) - force*x, total*v + m*l*spin*math.Cos(angle)
	}
	p, y := startBuiltin(t, c, 0, 0, 1, 0)
	before, _ := balance(y)
	for range 50_000 {
		_ = p.Step(y, []float64{force})
	}
	energy, momentum := balance(y)
	assert.InDelta(t, before, energy, 1e-4)
	assert.InDelta(t, force*0.5, momentum, 1e-4)
}

func TestReactorRestsAndIgnites(t *testing.T) {
	r := plant.DefaultReactor()
	p, y := startBuiltin(t, r)
	rest := []float64{y[0], y[1]}
	require.NoError(t, p.Step(y, []float64{300}))
	assert.InDeltaSlice(t, rest, y, 1e-7)

	// The same equations in their usual constants, by very short steps.
	fine, err := plant.New(plant.Model{
		Inputs: 1, Outputs: 2, Initial: rest, SampleTime: r.SampleTime, Substeps: 2000,
		Real: plant.Equations[float64]{Derivative: func(dst, x, u []float64, _ *plant.Instant) {
			rate := 7.2e10 * math.Exp(-8750/x[1]) * x[0]
			dst[0] = 1 - x[0] - rate
			dst[1] = 350 - x[1] + 5e4/(1000*0.239)*rate + 5e4/(100*1000*0.239)*(u[0]-x[1])
		}},
	})
	require.NoError(t, err)
	want, hottest := make([]float64, 2), 0.0
	require.NoError(t, fine.Reset(want, 1))
	for range 20 {
		require.NoError(t, fine.Step(want, []float64{350}))
		require.NoError(t, p.Step(y, []float64{350}))
		assert.InDeltaSlice(t, want, y, 1e-3)
		hottest = max(hottest, y[1])
	}
	assert.Greater(t, hottest, 480.0)
}

func TestLagFollowsItsStepResponse(t *testing.T) {
	for _, deadTime := range []float64{0, 0.04, 0.1, 0.3, 0.37} {
		p, y := startBuiltin(t, plant.Lag{Gain: -2, TimeConstant: 0.7, DeadTime: deadTime, Load: 0.5, SampleTime: 0.1})
		for k := 1; k <= 10; k++ {
			require.NoError(t, p.Step(y, []float64{1}))
			assert.InDelta(t, -3*(1-math.Exp(-max(0, 0.1*float64(k)-deadTime)/0.7)), y[0], 1e-13, deadTime)
		}
	}
}

// The derivatives of one step's outputs with respect to its input, worked out by hand.
func TestBuiltinComplexSteps(t *testing.T) {
	const h = 1e-30
	angle := 1 + 0.05*(0.5+0.05*(15*math.Sin(1)+3*0.3))
	pole := -math.Cos(1) / 1.1 / (0.5 * (4.0/3 - 0.1*math.Cos(1)*math.Cos(1)/1.1))
	// With no reaction the tank is a lag, which one Runge–Kutta step takes to fourth order.
	inert := plant.DefaultReactor()
	inert.RateConstant, inert.SampleTime = 1e-300, 1e-4
	pace := 1 + inert.Cooling
	for name, c := range map[string]struct {
		plant   builtin
		x, want []float64
	}{
		"pendulum":  {plant.DefaultPendulum(), []float64{1, 0.5}, []float64{-0.0075 * math.Sin(angle), 0.0075 * math.Cos(angle), 0.15}},
		"cart-pole": {plant.DefaultCartPole(), []float64{0, 1, 1, 2}, []float64{0, 0.02 * (1 - 0.05*pole*math.Cos(1)) / 1.1, 0, 0.02 * pole}},
		"reactor":   {inert, nil, []float64{0, -inert.Cooling / pace * math.Expm1(-pace*1e-4)}},
		"lag":       {plant.Lag{Gain: 2, TimeConstant: 3, DeadTime: 0.25, SampleTime: 1}, nil, []float64{-2 * math.Expm1(-0.25)}},
	} {
		p, _ := startBuiltin(t, c.plant, c.x...)
		y := make([]complex128, len(c.want))
		require.NoError(t, p.StepComplex(y, []complex128{complex(0.3, h)}))
		for i, want := range c.want {
			assert.InDelta(t, want, imag(y[i])/h, 1e-12*math.Abs(want)+1e-200, name)
		}
	}
}

// Cauchy's formula, the mean of f(u + r·z)/(r·z) over the roots of unity z, gives the
// derivative of an analytic f to rounding, and differs from the complex step for any other.
func TestBuiltinsAreAnalyticOverManySteps(t *testing.T) {
	const points = 16
	for name, c := range map[string]struct {
		plant builtin
		u     complex128
	}{
		"pendulum": {plant.DefaultPendulum(), 0.3}, "cart-pole": {plant.DefaultCartPole(), 1},
		"reactor": {plant.DefaultReactor(), 299}, "lag": {plant.DefaultLag(), 1},
	} {
		last := func(u complex128) complex128 {
			p, first := startBuiltin(t, c.plant)
			y := make([]complex128, len(first))
			for range 10 {
				require.NoError(t, p.StepComplex(y, []complex128{u}))
			}
			return y[len(y)-1]
		}
		var want complex128
		for j := range points {
			sin, cos := math.Sincos(2 * math.Pi * float64(j) / points)
			offset := 0.25 * complex(cos, sin)
			want += last(c.u+offset) / offset / points
		}
		assert.InEpsilon(t, real(want), imag(last(c.u+1e-30i))/1e-30, 1e-12, name)
	}
}

func TestDisturbanceHasItsSize(t *testing.T) {
	const runs = 2000
	pendulum := plant.DefaultPendulum()
	pendulum.Disturbance = plant.Disturbance{InputSD: 2, OutputSD: []float64{0, 0, 0.4}}
	lag := plant.Lag{Gain: 0.15, TimeConstant: 1e-3, SampleTime: 1, Disturbance: plant.Disturbance{InputSD: 2, OutputSD: []float64{0.4}}}
	for b, x := range map[builtin][]float64{&pendulum: {0, 0}, &lag: {0}} {
		p, y := startBuiltin(t, b, x...)
		samples := make([]float64, runs)
		for run := range samples {
			require.NoError(t, p.Reset(y, uint64(run)))
			require.NoError(t, p.Step(y, []float64{0}))
			samples[run] = y[len(y)-1]
		}
		assert.InEpsilon(t, math.Hypot(0.15*2, 0.4), stat.StdDev(samples, nil), 4/math.Sqrt(2*runs))
	}
}

func TestBuiltinsRefuseBadConstants(t *testing.T) {
	noisy := plant.DefaultCartPole()
	noisy.Disturbance.OutputSD = []float64{1}
	for _, b := range []builtin{
		plant.Pendulum{}, plant.CartPole{}, plant.Reactor{}, plant.Lag{}, noisy, plant.Lag{TimeConstant: 1, DeadTime: 1e9, SampleTime: 1},
	} {
		_, err := b.Model()
		assert.Error(t, err, "%+v", b)
	}
}
