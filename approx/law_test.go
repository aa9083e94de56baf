package approx_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/dither-control/dither/approx"
)

const tiny = 1e-20

var siso = approx.Shape{Inputs: 1, Outputs: 1, PastOutputs: 1}

func normals(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

func TestPolynomialHasEveryTermOnce(t *testing.T) {
	shape := approx.Shape{Inputs: 2, Outputs: 2, PastOutputs: 1}
	for degree := range 6 {
		law := approx.NewPolynomial(shape, degree)
		terms := combin.Binomial(4+degree, degree)
		require.Equal(t, 2*terms, law.Shape().Parameters)

		// Products of primes are equal only if their factors are.
		primes, phi, seen := []float64{2, 3, 5, 7}, make([]float64, terms), map[float64]bool{}
		law.Features(phi, primes)
		for term, value := range phi {
			product := 1.0
			for _, signal := range law.Factors(term) {
				product *= primes[signal]
			}
			assert.InDelta(t, product, value, 0)
			seen[value] = true
		}
		assert.Len(t, seen, terms)
	}
}

func TestPolynomialOrderOfTerms(t *testing.T) {
	u := make([]float64, 1)
	approx.NewPolynomial(siso, 2).Act(u, []float64{1, 10, 100, 1e3, 1e4, 1e5}, []float64{2, 3})
	assert.Equal(t, []float64{1 + 20 + 300 + 4e3 + 6e4 + 9e5}, u)
}

func TestNeuralByHand(t *testing.T) {
	law := approx.NewNeural(siso, []int{2})
	theta, x := []float64{0.1, 0.2, 0.3, -0.4, 0.5, 0.6, 0.7, 0.8, -0.9}, []float64{2, -1}
	require.Len(t, theta, law.Shape().Parameters)
	a, b := math.Tanh(0.1+0.4-0.3), math.Tanh(-0.4+1-0.6)

	u, jacobian := make([]float64, 1), make([]float64, len(theta))
	law.Act(u, theta, x)
	law.Jacobian(jacobian, theta, x)
	da, db := 0.8*(1-a*a), -0.9*(1-b*b)
	assert.InDelta(t, 0.7+0.8*a-0.9*b, u[0], 1e-15)
	assert.InDeltaSlice(t, []float64{da, 2 * da, -da, db, 2 * db, -db, 1, a, b}, jacobian, 1e-15)
}

// plain hides all of a law's optional methods.
type plain struct{ approx.Law }

// complexOnly hides a law's shortcuts, so that it acts in full complex arithmetic.
type complexOnly struct{ approx.ComplexLaw }

func TestComplexStepMatchesJacobian(t *testing.T) {
	shape := approx.Shape{Inputs: 2, Outputs: 3, PastOutputs: 2, PastInputs: 1}
	for name, law := range map[string]approx.ComplexLaw{
		"polynomial": approx.NewPolynomial(shape, 2),
		"neural":     approx.NewNeural(shape, []int{5, 4}),
	} {
		rng := rand.New(rand.NewPCG(1, 2))
		p, signals := law.Shape().Parameters, shape.Signals()
		theta, y, target := normals(rng, p), normals(rng, 3), normals(rng, 3)
		signal := approx.Scaling{Center: normals(rng, signals), Scale: make([]float64, signals)}
		for i := range signal.Scale {
			signal.Scale[i] = 2 + rng.Float64()
		}
		actor := func(law approx.Law) *approx.Tunable {
			c := &approx.Controller{Law: law, Signal: signal, Input: approx.Scaling{Center: []float64{1, -1}, Scale: []float64{0.5, 2}}}
			require.NoError(t, c.Validate())
			a := approx.NewTunable(c)
			a.Observe(y, target)
			return a
		}

		exact, differenced, want := make([]float64, 2*p), make([]float64, 2*p), make([]float64, 2)
		actor(law).Act(want, theta)
		actor(law).Jacobian(exact, theta)
		actor(plain{law}).Jacobian(differenced, theta)
		assert.InDeltaSlice(t, exact, differenced, 1e-7, name)

		for _, a := range []*approx.Tunable{actor(law), actor(complexOnly{law})} {
			for j := range p {
				u, step := make([]complex128, 2), make([]float64, p)
				step[j] = tiny
				a.ActComplex(u, theta, step)
				for i := range u {
					require.InDelta(t, want[i], real(u[i]), 1e-12, name)
					require.InDelta(t, exact[i*p+j], imag(u[i])/tiny, 1e-12, name)
				}
			}
		}
	}
}
