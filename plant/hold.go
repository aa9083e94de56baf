package plant

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"
)

// ZeroOrderHold samples the continuous model dx/dt = A·x + B·(u − InputOffset)
// exactly, for an input that is held for dt. The new A and B are the blocks of
//
//	exp([A B; 0 0]·dt) = [A_d B_d; 0 I],
//
// which holds for a singular A too. The other fields carry over, so the noise
// covariances are those of one sample.
func ZeroOrderHold(continuous StateSpace, dt float64) (StateSpace, error) {
	if err := continuous.Validate(); err != nil {
		return StateSpace{}, err
	}
	if !(dt > 0) {
		return StateSpace{}, fmt.Errorf("plant: the sample time is %g, but must be positive", dt)
	}
	n, m, _ := continuous.Dims()
	block := mat.NewDense(n+m, n+m, nil)
	for i := range n {
		row := block.RawRowView(i)
		copy(row, continuous.A.RawRowView(i))
		if m > 0 {
			copy(row[n:], continuous.B.RawRowView(i))
		}
	}
	block.Scale(dt, block)
	if checkMatrix("A·dt", block, n+m, n+m) != nil {
		return StateSpace{}, errOverflow
	}
	var exp mat.Dense
	exp.Exp(block)

	sampled := continuous
	sampled.SampleTime = dt
	sampled.A = mat.DenseCopyOf(exp.Slice(0, n, 0, n))
	if m > 0 {
		sampled.B = mat.DenseCopyOf(exp.Slice(0, n, n, n+m))
	}
	if sampled.Validate() != nil {
		return StateSpace{}, errOverflow
	}
	return sampled, nil
}

var errOverflow = errors.New("plant: the state overflows within one sample; use a shorter sample time")
