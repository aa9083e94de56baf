package lqr

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dither-control/dither/internal/num/linalg"
	"github.com/dither-control/dither/plant"
)

func TestKalmanOfARandomWalk(t *testing.T) {
	filter, err := Kalman(plant.StateSpace{A: linalg.Identity(1), ProcessNoise: unit(1), MeasurementNoise: unit(1)})
	require.NoError(t, err)
	assert.InDelta(t, math.Phi, filter.Covariance.At(0, 0), 1e-14)
	assert.InDelta(t, 1/math.Phi, filter.Gain.At(0, 0), 1e-14)
}

func TestKalmanRefusesAnUnseenUnstableMode(t *testing.T) {
	_, err := Kalman(plant.StateSpace{
		A: linalg.Dense(rows{{2, 0}, {0, 0.5}}), C: linalg.Dense(rows{{0, 1}}), ProcessNoise: unit(2), MeasurementNoise: unit(1),
	})
	require.ErrorIs(t, err, ErrNotDetectable)
	require.ErrorContains(t, err, "no output shows its mode at 2")
}

// Without noise and from a known state, the estimate is exact, so the output
// feedback must give the inputs of the state feedback.
func TestLQGEqualsStateFeedbackWithoutNoise(t *testing.T) {
	model := plant.StateSpace{
		A: linalg.Dense(rows{{1.1, 1}, {0, 1}}), B: linalg.Dense(rows{{0}, {1}}),
		C: linalg.Dense(rows{{1, 0}}), D: linalg.Dense(rows{{0.3}}),
		Initial: []float64{1, -2}, InputOffset: []float64{5}, OutputOffset: []float64{-7},
	}
	regulator, err := Discrete(Problem{A: model.A, B: model.B, Q: unit(2), R: unit(1)})
	require.NoError(t, err)
	controller, err := NewLQG(model, regulator.Gain)
	require.NoError(t, err)

	x, u, y := linalg.Dense(rows{{1}, {-2}}), []float64{0}, []float64{1 - 7}
	for range 20 {
		controller.Control(u, y)
		want := scaled(-1, product(regulator.Gain, x))
		require.InDelta(t, 5+want.At(0, 0), u[0], 1e-12)
		x = sum(product(model.A, x), product(model.B, want))
		y[0] = x.At(0, 0) + 0.3*want.At(0, 0) - 7
	}
	assert.Zero(t, testing.AllocsPerRun(10, func() { controller.Control(u, y) }))
}

// A dead time makes A singular and the input weight may be zero; neither noise need be there.
func TestLQGOfDeadTimePlants(t *testing.T) {
	for _, deadTime := range []float64{0, 0.7, 3, 10} {
		for _, noise := range []plant.Disturbance{{}, {InputSD: 0.1}, {OutputSD: []float64{0.1}}} {
			model, err := plant.Lag{Gain: -50, TimeConstant: 2, DeadTime: deadTime, SampleTime: 0.5, Disturbance: noise}.StateSpace()
			require.NoError(t, err)
			regulator, err := Discrete(Problem{A: model.A, B: model.B, Q: linalg.Symmetric(product(model.C.T(), model.C))})
			require.NoError(t, err, "dead time %g", deadTime)
			_, err = NewLQG(model, regulator.Gain)
			require.NoError(t, err, "dead time %g, %+v", deadTime, noise)
		}
	}
}

func TestLQGRecoversFromAWrongInitialState(t *testing.T) {
	model := plant.StateSpace{
		A: linalg.Dense(rows{{1.1, 1}, {0, 1}}), B: linalg.Dense(rows{{0}, {1}}), C: linalg.Dense(rows{{1, 0}}),
		ProcessNoise: unit(2), MeasurementNoise: unit(1),
	}
	regulator, err := Discrete(Problem{A: model.A, B: model.B, Q: unit(2), R: unit(1)})
	require.NoError(t, err)
	controller, err := NewLQG(model, regulator.Gain)
	require.NoError(t, err)

	x, u := linalg.Dense(rows{{3}, {4}}), []float64{0}
	for range 100 {
		controller.Control(u, x.RawRowView(0))
		x = sum(product(model.A, x), scaled(u[0], model.B))
	}
	assert.Less(t, norm(x), 1e-12)
}
