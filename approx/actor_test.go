package approx_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dither-control/dither/approx"
)

func TestActorKeepsThePast(t *testing.T) {
	law := approx.NewPolynomial(approx.Shape{Inputs: 1, Outputs: 2, PastOutputs: 2, PastInputs: 2}, 1)
	actor := approx.NewActor[float64](&approx.Controller{Law: law})
	for range 2 {
		actor.Reset()
		actor.Observe([]float64{1, 2}, []float64{-1, -2})
		assert.Equal(t, []float64{1, 2, 1, 2, 0, 0, -1, -2}, actor.Signals())
		actor.Applied([]float64{10})
		actor.Observe([]float64{3, 4}, []float64{-3, -4})
		actor.Applied([]float64{20})
		actor.Observe([]float64{5, 6}, []float64{-5, -6})
		assert.Equal(t, []float64{5, 6, 3, 4, 20, 10, -5, -6}, actor.Signals())
	}
}

// summer is the law u = s, s⁺ = s + θ·y.
type summer struct{}

func (summer) Shape() approx.Shape {
	return approx.Shape{Inputs: 1, Outputs: 1, PastOutputs: 1, States: 1, Parameters: 1}
}

func (summer) Act(dst, theta, x []float64) { dst[0], dst[1] = x[2], x[2]+theta[0]*x[0] }

func TestStateMovesOnlyWhenApplied(t *testing.T) {
	actor := approx.NewActor[float64](&approx.Controller{Law: summer{}, Limits: [][2]float64{{-5, 5}}})
	var inputs []float64
	u := make([]float64, 1)
	for range 4 {
		actor.Observe([]float64{2}, []float64{0})
		actor.Act(u, []float64{100})
		actor.Act(u, []float64{1})
		actor.Applied(u)
		inputs = append(inputs, u[0])
	}
	assert.Equal(t, []float64{0, 2, 4, 5}, inputs)
}

func TestControllerValidate(t *testing.T) {
	law := approx.NewPolynomial(siso, 1)
	for want, c := range map[string]approx.Controller{
		"no law":                            {},
		"2 parameters, but the law takes 3": {Law: law, Parameters: []float64{1, 2}},
		"[low, high]":                       {Law: law, Limits: [][2]float64{{1, -1}}},
		"needs 2 of each":                   {Law: law, Signal: approx.Scaling{Center: []float64{0}, Scale: []float64{1}}},
		"must be positive":                  {Law: law, Input: approx.Scaling{Center: []float64{0}, Scale: []float64{0}}},
	} {
		assert.ErrorContains(t, c.Validate(), want)
	}
}
