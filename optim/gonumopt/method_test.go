package gonumopt_test

import (
	"fmt"
	"log"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"github.com/dither-control/dither/optim"
	"github.com/dither-control/dither/optim/auto"
	"github.com/dither-control/dither/optim/gonumopt"
)

func Example() {
	const budget = 5000
	method := &gonumopt.Method{Budget: budget, New: func(start []float64) (optim.Optimizer, error) {
		return auto.New(optim.Space{Start: start}, auto.Config{Budget: budget})
	}}
	result, err := optimize.Minimize(optimize.Problem{Func: functions.ExtendedRosenbrock{}.Func}, []float64{-1.2, 1}, nil, method)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f %v\n", result.X, result.Status)
	// Output: [1.0000 1.0000] MethodConverge
}

func approximation(e optim.Estimator) *gonumopt.Method {
	return &gonumopt.Method{Budget: 1000, New: func(start []float64) (optim.Optimizer, error) {
		return optim.NewSA(optim.Space{Start: start}, optim.SAConfig{Estimator: e, Gains: optim.OpenGains()})
	}}
}

var parabola = optimize.Problem{
	Func: func(x []float64) float64 { return (x[0] - 1) * (x[0] - 1) },
	Grad: func(g, x []float64) { g[0] = 2 * (x[0] - 1) },
}

func TestTheResultIsTheEstimateAndItsLoss(t *testing.T) {
	for _, e := range []optim.Estimator{optim.SPSA{}, optim.RobbinsMonro{}} {
		method := approximation(e)
		for range 2 { // a Method can be used again
			result, err := optimize.Minimize(parabola, []float64{0}, nil, method)
			require.NoError(t, err)
			assert.InDelta(t, 1, result.X[0], 1e-3)
			assert.InDelta(t, parabola.Func(result.X), result.F, 0)
			assert.Equal(t, optimize.FunctionEvaluationLimit, result.Status)
			assert.Equal(t, 1050, result.FuncEvaluations)
		}
	}
}

func TestGonumsLimitsEndTheRun(t *testing.T) {
	result, err := optimize.Minimize(parabola, []float64{0}, &optimize.Settings{FuncEvaluations: 100}, approximation(optim.SPSA{}))
	require.NoError(t, err)
	assert.Equal(t, 100, result.FuncEvaluations)
	assert.Less(t, result.F, 1.0)
}

func TestWhatGonumCannotMeasureIsAnError(t *testing.T) {
	for _, e := range []optim.Estimator{optim.ComplexSPSA{}, optim.RobbinsMonro{}} {
		_, err := optimize.Minimize(optimize.Problem{Func: parabola.Func}, []float64{0}, nil, approximation(e))
		assert.ErrorContains(t, err, "complex step or a gradient")
	}
}
