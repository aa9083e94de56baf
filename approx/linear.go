package approx

import "github.com/dither-control/dither/scalar"

// A Linear law is the feedback
//
//	u = −K·(y − target),
//
// and θ is K by rows. It keeps that meaning under a [Controller]'s scaling only
// if each target is scaled as its output is.
type Linear struct{ shape Shape }

// NewLinear returns the linear law for a plant of the given size.
func NewLinear(inputs, outputs int) *Linear {
	return &Linear{Shape{Inputs: inputs, Outputs: outputs, PastOutputs: 1, Parameters: inputs * outputs}}
}

// Shape implements [Law].
func (l *Linear) Shape() Shape { return l.shape }

// Act implements [Law].
func (l *Linear) Act(dst, theta, x []float64) { actLinear(l.shape, dst, theta, x) }

// ActComplex implements [ComplexLaw].
func (l *Linear) ActComplex(dst, theta, x []complex128) { actLinear(l.shape, dst, theta, x) }

// Features implements [Basis]: they are target − y.
func (l *Linear) Features(dst, x []float64) {
	y, _, target, _ := Split(l.shape, x)
	for j := range y {
		dst[j] = target[j] - y[j]
	}
}

func actLinear[T scalar.Number](shape Shape, u, gain, x []T) {
	y, _, target, _ := Split(shape, x)
	for i := range u {
		var sum T
		for j, k := range gain[i*len(y):][:len(y)] {
			sum += k * (target[j] - y[j])
		}
		u[i] = sum
	}
}
