package kalman

import (
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/plant"
)

// Simulate returns the outputs that the model gives, without noise, when it
// starts from Initial and is driven by the data's inputs. The measured outputs
// play no part. Those of an unstable model may overflow.
func Simulate(model plant.StateSpace, data Data) (*mat.Dense, error) {
	s, err := prepare(model, Start{}, data)
	if err != nil {
		return nil, err
	}
	rows, _, _ := data.Dims()
	outputs := mat.NewDense(rows, s.p, nil)
	z, next := make([]float64, s.n+s.m+1), make([]float64, s.n)
	copy(z, s.initial)
	for t := range rows {
		s.useRow(&data, t)
		s.setInput(z, data.input(t))
		s.output.coefficients.MulVec(outputs.RawRowView(t), 1, z)
		clear(next)
		s.state.coefficients.MulVec(next, 1, z)
		copy(z, next)
	}
	return outputs, nil
}
