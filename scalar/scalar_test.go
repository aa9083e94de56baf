package scalar_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dither-control/dither/scalar"
)

const h = 1e-20

func Example() {
	fmt.Println(drag(-3.0))
	fmt.Printf("%.12f\n", imag(drag(complex(-3, h)))/h)
	// Output:
	// -4.5
	// 3.000000000000
}

// drag is written once, for both kinds of number.
func drag[T scalar.Number](speed T) T { return 0.5 * speed * scalar.Abs(speed) }

var functions = map[string]struct {
	onReal            func(float64) float64
	onComplex, oracle func(complex128) complex128
	derivative        func(float64) float64
	far               float64 // one more place to test
}{
	"Sqrt": {scalar.Sqrt[float64], scalar.Sqrt[complex128], cmplx.Sqrt, func(x float64) float64 { return 0.5 / math.Sqrt(x) }, 1e12},
	"Exp":  {scalar.Exp[float64], scalar.Exp[complex128], cmplx.Exp, math.Exp, -40},
	"Log":  {scalar.Log[float64], scalar.Log[complex128], cmplx.Log, func(x float64) float64 { return 1 / x }, 1e12},
	"Sin":  {scalar.Sin[float64], scalar.Sin[complex128], cmplx.Sin, math.Cos, -40},
	"Cos":  {scalar.Cos[float64], scalar.Cos[complex128], cmplx.Cos, func(x float64) float64 { return -math.Sin(x) }, -40},
	"Tan":  {scalar.Tan[float64], scalar.Tan[complex128], cmplx.Tan, func(x float64) float64 { return math.Pow(math.Cos(x), -2) }, -1.57},
	"Asin": {scalar.Asin[float64], scalar.Asin[complex128], cmplx.Asin, func(x float64) float64 { return 1 / math.Sqrt(1-x*x) }, -0.99},
	"Acos": {scalar.Acos[float64], scalar.Acos[complex128], cmplx.Acos, func(x float64) float64 { return -1 / math.Sqrt(1-x*x) }, -0.99},
	"Atan": {scalar.Atan[float64], scalar.Atan[complex128], cmplx.Atan, func(x float64) float64 { return 1 / (1 + x*x) }, -40},
	"Sinh": {scalar.Sinh[float64], scalar.Sinh[complex128], cmplx.Sinh, math.Cosh, -40},
	"Cosh": {scalar.Cosh[float64], scalar.Cosh[complex128], cmplx.Cosh, math.Sinh, -40},
	"Tanh": {scalar.Tanh[float64], scalar.Tanh[complex128], cmplx.Tanh, func(x float64) float64 { return math.Pow(math.Cosh(x), -2) }, -40},
}

func TestTinyStepGivesTheDerivative(t *testing.T) {
	for name, f := range functions {
		for _, x := range []float64{1e-6, 0.3, 0.625, 0.9, f.far} {
			z := f.onComplex(complex(x, h))
			assert.InEpsilon(t, f.onReal(x), real(z), 1e-12, "%s(%g)", name, x)
			assert.InEpsilon(t, f.derivative(x), imag(z)/h, 1e-12, "%s′(%g)", name, x)
		}
	}
}

func TestFiniteStepGivesTheAnalyticContinuation(t *testing.T) {
	for name, f := range functions {
		for _, z := range []complex128{0.3 + 0.05i, -0.7 - 0.5i, 2 + 0.9i, -3 + 0.05i} {
			assert.InDelta(t, 0, cmplx.Abs(f.onComplex(z)-f.oracle(z)), 1e-13, "%s(%v)", name, z)
		}
	}
}

func TestTanhDoesNotOverflow(t *testing.T) {
	assert.Equal(t, complex(-1, 0), scalar.Tanh(-1e4+0.05i))
}

func TestPow(t *testing.T) {
	assert.InEpsilon(t, 12, imag(scalar.Pow(complex(-2, h), 3))/h, 1e-15)
	assert.InEpsilon(t, 0.25, imag(scalar.Pow(complex(4, h), 0.5))/h, 1e-14)
	assert.InEpsilon(t, 8*math.Ln2, imag(scalar.Pow(2, complex(3, h)))/h, 1e-14)
	assert.Zero(t, scalar.Pow(0i, 1.5))
	assert.Equal(t, []float64{-0.125, 1, 8}, []float64{scalar.PowInt(-2.0, -3), scalar.PowInt(0.0, 0), scalar.Pow(4.0, 1.5)})
}

func TestAtan2InEveryQuadrant(t *testing.T) {
	for _, p := range [][2]float64{{1, 2}, {-1, 2}, {-1, -2}, {1, -2}, {0, 1}, {-1, 0}} {
		x, y := p[0], p[1]
		z := scalar.Atan2(complex(y, h), complex(x, 3*h))
		assert.InDelta(t, math.Atan2(y, x), real(z), 1e-15)
		assert.InEpsilon(t, (x-3*y)/(x*x+y*y), imag(z)/h, 1e-14)
	}
	assert.InDelta(t, 0, cmplx.Abs(scalar.Atan2(1+0.2i, 2-0.1i)-cmplx.Atan((1+0.2i)/(2-0.1i))), 1e-15)
}

func TestBranchesFollowTheRealPart(t *testing.T) {
	assert.Equal(t,
		[]complex128{1 - 5i, 1 + 9i, 2, 1 + 9i, 2, -1},
		[]complex128{
			scalar.Abs(-1 + 5i), scalar.Min(2, 1+9i), scalar.Max(2, 1+9i),
			scalar.Clamp(1+9i, -1, 2), scalar.Clamp(3+1i, -1, 2), scalar.Clamp(-3+1i, -1, 2),
		})
	nan := math.NaN()
	for _, x := range []float64{scalar.Min(1, nan), scalar.Min(nan, 1), scalar.Max(1, nan), scalar.Max(nan, 1), scalar.Clamp(nan, 0, 1)} {
		assert.True(t, math.IsNaN(x))
	}
}

func TestNormIsAnalytic(t *testing.T) {
	assert.InDelta(t, 5, scalar.Norm([]float64{3, -4}), 0)
	assert.InEpsilon(t, 0.6, imag(scalar.Norm([]complex128{complex(3, h), -4}))/h, 1e-15)
	assert.InDelta(t, 0, cmplx.Abs(scalar.Norm([]complex128{0.01 + 0.05i})-(0.01+0.05i)), 1e-16)
	assert.Zero(t, scalar.Norm([]complex128{0, 0}))
	assert.InEpsilon(t, 5, imag(scalar.Norm([]complex128{complex(0, 3*h), complex(0, -4*h)}))/h, 1e-15)
}
