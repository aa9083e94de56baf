package approx

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/dither-control/dither/scalar"
)

// A Neural law is a multilayer network with tanh hidden layers and a linear last
// layer:
//
//	a₀ = x,   aₗ = tanh(bₗ + Wₗ·aₗ₋₁),   u = b + W·a.
//
// θ runs layer by layer and unit by unit: a unit's bias, then its weights.
type Neural struct {
	shape  Shape
	hidden []int
	layers []layer

	// The activations of all layers, the signals first and the inputs last.
	values        []float64
	valuesComplex []complex128
	sensitivity   []float64 // of one input to each activation
}

// A layer says where its parameters start in θ, and where the activations that
// it reads and writes start among the values.
type layer struct {
	fanIn, units    int
	theta, from, to int
}

// unit returns the bias and then the weights of unit i.
func unit[T any](l layer, theta []T, i int) []T {
	start := l.theta + i*(l.fanIn+1)
	return theta[start : start+l.fanIn+1]
}

// NewNeural returns the network with the given widths of hidden layers. It fills
// in the shape's Parameters, and panics if a layer is empty or the shape has states.
func NewNeural(shape Shape, hidden []int) *Neural {
	if shape.States != 0 || slices.ContainsFunc(hidden, func(units int) bool { return units < 1 }) {
		panic(fmt.Sprintf("approx: network with layers %v and %d states", hidden, shape.States))
	}
	n := &Neural{hidden: slices.Clone(hidden)}
	next := layer{fanIn: shape.Signals(), to: shape.Signals()}
	for _, units := range append(slices.Clone(hidden), shape.Inputs) {
		next.units = units
		n.layers = append(n.layers, next)
		next = layer{fanIn: units, theta: next.theta + units*(next.fanIn+1), from: next.to, to: next.to + units}
	}
	shape.Parameters = next.theta
	n.shape = shape
	n.values, n.valuesComplex, n.sensitivity = make([]float64, next.to), make([]complex128, next.to), make([]float64, next.to)
	return n
}

// Shape implements [Law].
func (n *Neural) Shape() Shape { return n.shape }

// Hidden returns the widths of the hidden layers.
func (n *Neural) Hidden() []int { return slices.Clone(n.hidden) }

// Initialize implements [Initializer]. Hidden weights and biases are normal with
// variance 1/fan-in, which keeps tanh in its working range for signals of size
// one. The last layer is zero, so the network starts at u = 0, as other laws do.
func (n *Neural) Initialize(theta []float64, rng *rand.Rand) {
	clear(theta)
	for _, l := range n.layers[:len(n.hidden)] {
		sd := 1 / math.Sqrt(float64(l.fanIn))
		for i := range l.units * (l.fanIn + 1) {
			theta[l.theta+i] = sd * rng.NormFloat64()
		}
	}
}

// Act implements [Law].
func (n *Neural) Act(dst, theta, x []float64) { copy(dst, propagate(n.layers, n.values, theta, x)) }

// ActComplex implements [ComplexLaw].
func (n *Neural) ActComplex(dst, theta, x []complex128) {
	copy(dst, propagate(n.layers, n.valuesComplex, theta, x))
}

// propagate fills values from the signals x, and returns their last layer.
func propagate[T scalar.Number](layers []layer, values, theta, x []T) []T {
	copy(values, x)
	last := len(layers) - 1
	for depth, l := range layers {
		in := values[l.from:l.to]
		for i := range l.units {
			w := unit(l, theta, i)
			a := w[0] + dot(in, w[1:])
			if depth < last {
				a = scalar.Tanh(a)
			}
			values[l.to+i] = a
		}
	}
	return values[layers[last].to:]
}

// Jacobian implements [Differentiable], by one backward pass for each input.
func (n *Neural) Jacobian(dst, theta, x []float64) {
	propagate(n.layers, n.values, theta, x)
	last := len(n.layers) - 1
	for input := range n.shape.Inputs {
		row := dst[input*n.shape.Parameters:]
		clear(n.sensitivity)
		n.sensitivity[n.layers[last].to+input] = 1
		for depth, l := range slices.Backward(n.layers) {
			for i := range l.units {
				delta := n.sensitivity[l.to+i]
				if depth < last {
					a := n.values[l.to+i]
					delta *= 1 - a*a // tanh′
				}
				w, gradient := unit(l, theta, i), unit(l, row, i)
				gradient[0] = delta
				for j, a := range n.values[l.from:l.to] {
					gradient[j+1] = delta * a
					n.sensitivity[l.from+j] += delta * w[j+1]
				}
			}
		}
	}
}
