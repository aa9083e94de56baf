package optim

import (
	"fmt"
	"math"
)

// Gains are the two sequences of stochastic approximation, for k from 0:
//
//	a_k = A / (k + 1 + Offset)^Alpha   the step size
//	c_k = C / (k + 1)^Gamma            the perturbation size
//
// (Spall, eq. 6.11.) A field that is NaN is left out, and [SA] calibrates it.
type Gains struct {
	A, Offset, Alpha float64
	C, Gamma         float64
}

// OpenGains returns gains with every field left out. Set those that you know.
func OpenGains() Gains {
	open := math.NaN()
	return Gains{open, open, open, open, open}
}

// At returns a_k and c_k.
func (g Gains) At(k int) (a, c float64) {
	n := float64(k + 1)
	return g.A / math.Pow(n+g.Offset, g.Alpha), g.C / math.Pow(n, g.Gamma)
}

// check accepts gains that are usable or left out.
func (g Gains) check() error {
	for _, gain := range []struct {
		name     string
		value    float64
		positive bool
	}{{"a", g.A, true}, {"offset", g.Offset, false}, {"alpha", g.Alpha, false}, {"c", g.C, true}, {"gamma", g.Gamma, false}} {
		if gain.positive && gain.value <= 0 {
			return fmt.Errorf("optim: gain %s is %g; give a positive number, or leave it out", gain.name, gain.value)
		}
		if gain.value < 0 || math.IsInf(gain.value, 0) {
			return fmt.Errorf("optim: gain %s is %g; give a finite number that is not negative, or leave it out", gain.name, gain.value)
		}
	}
	return nil
}

// maxTabulated bounds a decayTable at 1 MiB.
const maxTabulated = 1 << 16

// A decayTable gives a_k/A and c_k/C. A search that is reset passes through the
// same k again, so the table then keeps the powers; a single run needs no table.
type decayTable struct {
	unit   Gains
	values [][2]float64
}

func newDecayTable(g Gains) decayTable {
	g.A, g.C = 1, 1
	return decayTable{unit: g}
}

func (t *decayTable) at(k int) (a, c float64) {
	if k < len(t.values) {
		return t.values[k][0], t.values[k][1]
	}
	return t.unit.At(k)
}

// extend tabulates the first n iterations, up to the bound.
func (t *decayTable) extend(n int) {
	for k := len(t.values); k < min(n, maxTabulated); k++ {
		a, c := t.unit.At(k)
		t.values = append(t.values, [2]float64{a, c})
	}
}
