package plant

import (
	"fmt"
	"math"
	"slices"

	"github.com/dither-control/dither/internal/num"
)

// The real differences are taken over a ladder of widths, as multiples of the
// input's scale, so that some suit the plant whatever its units.
const (
	widestRung = 0.1
	rungRatio  = 7.3 // not whole, lest rounding repeat itself from rung to rung
	rungs      = 14

	imaginaryStep = 1e-30
)

// checkComplexStep perturbs one input for one step, at several moments, and
// compares the derivatives of all that follows.
func (c *checker) checkComplexStep(p Complex) Verdict {
	confirmed := 0
	for point := range max(12, 2*c.inputs) {
		start, ok := c.saveAfter(p, point%6)
		if !ok {
			continue
		}
		agreed, fault := c.compareDerivatives(p, start, point%c.inputs)
		if fault != "" {
			return Verdict{Tested: true, Failed: true, Detail: fault}
		}
		confirmed += agreed
	}
	if confirmed == 0 {
		return Verdict{Detail: fmt.Sprintf("the inputs had no effect that a real difference could measure within %d steps", checkHorizon)}
	}
	return Verdict{Tested: true, Detail: fmt.Sprintf("%d derivatives agree with real differences", confirmed)}
}

func (c *checker) compareDerivatives(p Complex, start sighting, input int) (agreed int, fault string) {
	inputs := c.drawInputs(checkHorizon)
	base := c.run(start, inputs)
	ladder := c.climb(p, start, inputs, input)
	y, u := make([]complex128, c.outputs+1), make([]complex128, c.inputs)
	size := make([]float64, len(y))
	c.do(p.Restore)
	for k := 1; k < len(base) && (base[k].done || !c.over(base[k])); k++ {
		for j, v := range inputs[k-1] {
			u[j] = complex(v, 0)
		}
		if k == 1 {
			u[input] += complex(0, imaginaryStep*c.Scale[input])
		}
		c.stepComplex(p, y, u)
		for i, value := range base[k].values {
			size[i] = max(size[i], math.Abs(base[k-1].values[i]), math.Abs(value))
			derivative := imag(y[i]) / (imaginaryStep * c.Scale[input])
			// Rounding grows from step to step as the derivative does.
			if !(math.Abs(real(y[i])-value) <= 1e-6*size[i]+1e-12*math.Abs(derivative)*c.Scale[input]) {
				return 0, fmt.Sprintf("at step %d, %s is %v in real arithmetic but %v in complex; both must follow the same equations",
					k, c.name(i), value, real(y[i]))
			}
			switch s, verdict := judge(derivative, slopes(ladder, k, i, value, size[i])); verdict {
			case refuted:
				return 0, fmt.Sprintf("at step %d, the derivative of %s with respect to input %d is %.6g by the complex step but %.6g by "+
					"real differences; look for a modulus, a conjugate or a real part where an analytic function is needed",
					k, c.name(i), input+1, derivative, s.value)
			case upheld:
				agreed++
			case undecided:
			}
		}
	}
	return agreed, ""
}

// stepComplex stores the outputs, and after them the cost, in y.
func (c *checker) stepComplex(p Complex, y, u []complex128) {
	c.measurements++
	c.do(func() error { return p.StepComplex(y[:c.outputs], u) })
	y[c.outputs] = 0
	if scorer, ok := p.(Scorer); ok {
		if cost, ok := scorer.Cost(); ok {
			y[c.outputs] = cost
		}
	}
}

// A probe is the run that follows a change in one input at its first step.
type probe struct {
	change float64
	seen   []sighting
}

// climb returns a probe up and a probe down for each rung, from the widest.
func (c *checker) climb(p Rewinder, start sighting, inputs [][]float64, input int) []probe {
	var ladder []probe
	moved, u := slices.Clone(inputs), inputs[0][input]
	moved[0] = slices.Clone(inputs[0])
	for rung := range rungs {
		width := c.Scale[input] * widestRung / math.Pow(rungRatio, float64(rung))
		if len(c.Limits) > 0 && (u-width < c.Limits[input][0] || u+width > c.Limits[input][1]) || u+width/16 == u {
			continue
		}
		for _, v := range []float64{u + width, u - width} {
			moved[0][input] = v
			c.do(p.Restore)
			ladder = append(ladder, probe{change: v - u, seen: c.run(start, moved)})
		}
	}
	return ladder
}

// A slope is a real difference and a bound on its error.
type slope struct{ value, doubt float64 }

// slopes returns a slope for each two neighbouring rungs. Its doubt is rounding,
// and the spread of their four one-sided differences, which is large at a kink.
func slopes(ladder []probe, k, i int, value, size float64) []slope {
	const rounding = 1e-15
	var found []slope
	for ; len(ladder) >= 4; ladder = ladder[2:] {
		var d [4]float64
		for j, p := range ladder[:4] {
			if d[j] = math.NaN(); k < len(p.seen) {
				d[j] = (p.seen[k].values[i] - value) / p.change
			}
		}
		doubt := slices.Max(d[:]) - slices.Min(d[:]) + rounding*size/ladder[2].change
		if num.Finite(doubt) {
			found = append(found, slope{(d[2] + d[3]) / 2, doubt})
		}
	}
	return found
}

type judgement int

const (
	undecided judgement = iota
	upheld
	refuted
)

// judge holds a derivative against real slopes. It is refuted by a sharp slope
// that clearly differs, unless a slope of some other width bears it out: a plant
// may look different from afar, or have steps too fine to matter.
func judge(derivative float64, slopes []slope) (slope, judgement) {
	const sharp, clearly, slack = 1e-3, 10, 1e-5
	verdict := undecided
	for _, s := range slopes {
		gap := math.Abs(s.value - derivative)
		bearsOut := func(other slope) bool { return math.Abs(other.value-derivative)+other.doubt < gap/3 }
		switch {
		case s.doubt >= sharp*math.Abs(s.value):
		case gap <= clearly*s.doubt+slack*math.Abs(s.value):
			verdict = upheld
		case !slices.ContainsFunc(slopes, bearsOut):
			return s, refuted
		}
	}
	return slope{}, verdict
}
