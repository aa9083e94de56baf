package plant_test

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dither-control/dither/plant"
	"github.com/dither-control/dither/scalar"
)

func ExampleCheck() {
	// The modulus is right for a real state, but loses the complex step.
	p, _ := plant.New(plant.Model{
		Inputs: 1, Outputs: 1, Initial: []float64{1},
		Real: plant.Equations[float64]{Next: func(next, x, u []float64, _ *plant.Instant) {
			next[0] = 0.5*math.Abs(x[0]) + u[0]
		}},
		Complex: plant.Equations[complex128]{Next: func(next, x, u []complex128, _ *plant.Instant) {
			next[0] = complex(0.5*cmplx.Abs(x[0]), 0) + u[0]
		}},
	})
	result, _ := plant.Check(p, plant.CheckOptions{})
	fmt.Println(result.Repeatable.Failed, result.Rewind.Failed, result.ComplexStep.Failed)
	// Output: false false true
}

type complexMap func(y, u complex128) complex128

// mapPlant returns y⁺ = f(y, u) + noise in units where y is offset + gain·y and u is size·u.
func mapPlant(t *testing.T, f complexMap, offset, gain, size float64) plant.Complex {
	t.Helper()
	next := func(x, u complex128, at *plant.Instant) complex128 {
		y := f(scalar.Scale(1/gain, x-complex(offset, 0)), scalar.Scale(1/size, u)) + complex(at.Noise[0], 0)
		return complex(offset, 0) + scalar.Scale(gain, y)
	}
	p, err := plant.New(plant.Model{
		Inputs: 1, Outputs: 1, Initial: []float64{offset}, Noise: []plant.Noise{plant.Normal{SD: 0.01}},
		Real: plant.Equations[float64]{Next: func(dst, x, u []float64, at *plant.Instant) {
			dst[0] = real(next(complex(x[0], 0), complex(u[0], 0), at))
		}},
		Complex: plant.Equations[complex128]{Next: func(dst, x, u []complex128, at *plant.Instant) { dst[0] = next(x[0], u[0], at) }},
	})
	require.NoError(t, err)
	return p.(plant.Complex)
}

// oddUnits lists an output's offset and gain, an input's size, and the scale that Check is told.
var oddUnits = [][4]float64{{0, 1, 1, 1}, {0, 1e9, 1e-9, 1e-9}, {1e5, -1e-2, 1e6, 1e6}, {300, 1e-3, 1e3, 1}, {0, 1e-12, 1e-3, 1}}

func checkSeeds() uint64 {
	if testing.Short() {
		return 1
	}
	return 3
}

func TestCheckPassesSoundPlants(t *testing.T) {
	for name, f := range map[string]complexMap{
		"linear":       func(y, u complex128) complex128 { return 0.8*y + u },
		"diverging":    func(y, u complex128) complex128 { return 0.8*y - 0.2*y*y + 2*u },
		"cubic":        func(y, u complex128) complex128 { return y/(1+y*y) + u*u*u },
		"kinks":        func(y, u complex128) complex128 { return 0.5*scalar.Abs(y) + scalar.Clamp(3*u, -1, 1) },
		"at a kink":    func(y, u complex128) complex128 { return scalar.Max(0, y*0.5) + scalar.Abs(scalar.Min(0, u)) },
		"saturated":    func(y, u complex128) complex128 { return scalar.Tanh(40*u + y) },
		"chaotic":      func(y, u complex128) complex128 { return scalar.Sin(9*y) + 0.1*u },
		"cancellation": func(y, u complex128) complex128 { return 0.5*y + ((u + 1e7) - 1e7) },
		"dead zone":    func(y, u complex128) complex128 { return 0.5*y + u - scalar.Clamp(u, -0.4, 0.4) },
		"relay":        func(y, u complex128) complex128 { return 0.9*y + u - complex(math.Copysign(0.3, real(y)), 0) },
	} {
		for _, units := range oddUnits {
			for seed := range checkSeeds() {
				result, err := plant.Check(mapPlant(t, f, units[0], units[1], units[2]), plant.CheckOptions{Seed: seed, Scale: units[3:]})
				require.NoError(t, err)
				assert.False(t, result.Failed(), "%s in units %v: %+v", name, units, result)
			}
		}
	}
}

func TestCheckPassesTheBuiltinPlants(t *testing.T) {
	for b, center := range map[builtin]float64{
		new(plant.DefaultPendulum()): 0, new(plant.DefaultCartPole()): 0, new(plant.DefaultReactor()): 305, new(plant.DefaultLag()): 0,
	} {
		p, _ := startBuiltin(t, b)
		result, err := plant.Check(p, plant.CheckOptions{Center: []float64{center}, Scale: []float64{3}})
		require.NoError(t, err)
		for _, v := range []plant.Verdict{result.Repeatable, result.Rewind, result.ComplexStep} {
			assert.True(t, v.Tested && !v.Failed, "%T: %+v", b, v)
		}
	}
}

func TestCheckFindsWrongDerivatives(t *testing.T) {
	for name, f := range map[string]complexMap{
		"modulus":   func(y, u complex128) complex128 { return complex(0.5*cmplx.Abs(y), 0) + u },
		"conjugate": func(y, u complex128) complex128 { return 0.5*y + cmplx.Conj(u) },
		"real part": func(y, u complex128) complex128 { return 0.5*y + complex(real(u), 0) },
		"slight":    func(y, u complex128) complex128 { return 0.5*y + u + complex(0.02*real(u), 0) },
	} {
		for _, units := range oddUnits {
			result, err := plant.Check(mapPlant(t, f, units[0], units[1], units[2]), plant.CheckOptions{Scale: units[3:]})
			require.NoError(t, err)
			assert.Equal(t, []bool{false, false, true}, failures(result), "%s in units %v", name, units)
			assert.Contains(t, result.ComplexStep.Detail, "output 1 with respect to input 1")
		}
	}
}

func failures(r plant.CheckResult) []bool {
	return []bool{r.Repeatable.Failed, r.Rewind.Failed, r.ComplexStep.Failed}
}

// A flawedPlant is a sound one with some methods replaced.
type flawedPlant struct {
	plant.Complex
	reset       func(y []float64, seed uint64) error
	restore     func() error
	stepComplex func(y, u []complex128) error
}

func (p *flawedPlant) Reset(y []float64, seed uint64) error { return p.reset(y, seed) }
func (p *flawedPlant) Restore() error                       { return p.restore() }
func (p *flawedPlant) StepComplex(y, u []complex128) error  { return p.stepComplex(y, u) }

func TestCheckSaysWhichPromiseIsBroken(t *testing.T) {
	sound := mapPlant(t, func(y, u complex128) complex128 { return 0.8*y + u }, 0, 1e-9, 1)
	calls := uint64(0)
	for name, c := range map[string]struct {
		spoil func(*flawedPlant)
		want  []bool
	}{
		"ignores its seed": {func(p *flawedPlant) {
			p.reset = func(y []float64, _ uint64) error { calls++; return sound.Reset(y, calls) }
		}, []bool{true, false, false}},
		"does not restore": {func(p *flawedPlant) { p.restore = func() error { return nil } }, []bool{false, true, false}},
		"restores only once": {func(p *flawedPlant) {
			p.restore = func() error {
				return errors.Join(sound.Restore(), sound.Step([]float64{0}, []float64{0}), sound.Save())
			}
		}, []bool{false, true, false}},
		"has other complex equations": {func(p *flawedPlant) {
			p.stepComplex = func(y, u []complex128) error { return sound.StepComplex(y, []complex128{u[0] + 0.01}) }
		}, []bool{false, false, true}},
	} {
		p := &flawedPlant{sound, sound.Reset, sound.Restore, sound.StepComplex}
		c.spoil(p)
		result, err := plant.Check(p, plant.CheckOptions{})
		require.NoError(t, err)
		assert.Equal(t, c.want, failures(result), name)
	}

	broken := errors.New("broken")
	_, err := plant.Check(&flawedPlant{sound, sound.Reset, func() error { return broken }, sound.StepComplex}, plant.CheckOptions{})
	assert.ErrorIs(t, err, broken)
}

func TestCheckKeepsWithinLimitsAndAccess(t *testing.T) {
	steps := 0
	p := mapPlant(t, func(y, u complex128) complex128 {
		steps++
		assert.InDelta(t, 0.25, real(u), 0.25)
		return 0.5*y + u
	}, 0, 1, 1)
	for _, access := range []plant.Access{plant.AccessForward, plant.AccessRewind, plant.AccessComplex} {
		steps = 0
		result, err := plant.Check(plant.Restrict(p, access), plant.CheckOptions{Limits: [][2]float64{{0, 0.5}}})
		require.NoError(t, err)
		assert.Equal(t, steps, result.Measurements)
		assert.Equal(t, access >= plant.AccessRewind, result.Rewind.Tested)
		assert.Equal(t, access == plant.AccessComplex, result.ComplexStep.Tested)
	}
}
