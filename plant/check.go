package plant

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/dither-control/dither/internal/num/stream"
)

// CheckOptions say how [Check] may drive a plant. The zero value draws inputs
// between −1 and 1.
type CheckOptions struct {
	Seed uint64
	// Each input is drawn from Center ± Scale, and then kept within its Limits.
	// Nil means a centre of 0, a scale of 1, and no limits.
	Center, Scale []float64
	Limits        [][2]float64
	// DivergeAt is the size of an output at which a run is given up. Zero means
	// that it goes on for as long as its outputs are finite.
	DivergeAt float64
}

// A Verdict is what [Check] found of one property.
type Verdict struct {
	// Tested is false if the plant lacks the access, or gave nothing to compare.
	Tested bool
	Failed bool
	// Detail tells the evidence and, for a failure, its usual cause.
	Detail string
}

// A CheckResult has a verdict on each promise that tuners rely on.
type CheckResult struct {
	// Repeatable: the same seed and inputs give the same run.
	Repeatable Verdict
	// Rewind: after Restore the same inputs give the same steps, noise included.
	Rewind Verdict
	// ComplexStep: a complex step has the real step's value and derivative.
	ComplexStep Verdict
	// Measurements counts the steps that the check took.
	Measurements int
}

// Failed reports whether the plant broke any promise.
func (r CheckResult) Failed() bool {
	return r.Repeatable.Failed || r.Rewind.Failed || r.ComplexStep.Failed
}

// Check drives p with random inputs, and tests each promise that its access
// makes. It covers the outputs and, for a [Scorer], the cost. Its tolerances are
// relative, so the plant's units do not matter, and it passes over kinks and
// jumps. An error is the plant's own. Check panics if an option has the wrong length.
func Check(p Plant, options CheckOptions) (CheckResult, error) {
	c := newChecker(p, options)
	var r CheckResult
	r.Repeatable = c.checkRepeatable()
	r.Rewind = Verdict{Detail: "the plant has only forward access"}
	r.ComplexStep = Verdict{Detail: fmt.Sprintf("the plant has only %v access", AccessOf(p))}
	if rewinder, ok := p.(Rewinder); ok {
		r.Rewind = c.checkRewind(rewinder)
	}
	if complexPlant, ok := p.(Complex); ok {
		r.ComplexStep = Verdict{Detail: "it cannot be compared with a real difference until rewinding works"}
		if !r.Rewind.Failed {
			r.ComplexStep = c.checkComplexStep(complexPlant)
		}
	}
	if c.err != nil {
		return CheckResult{}, c.err
	}
	r.Measurements = c.measurements
	return r, nil
}

const (
	checkRuns    = 4  // for each of the first two properties
	checkHorizon = 25 // steps compared at a time, to see past a dead time
)

// A checker drives a plant. After the plant's first error it does nothing more.
type checker struct {
	CheckOptions
	plant           Plant
	inputs, outputs int
	random          *stream.Stream
	measurements    int
	err             error
}

func newChecker(p Plant, options CheckOptions) *checker {
	c := &checker{CheckOptions: options, plant: p, random: stream.New(stream.Seed(options.Seed, 0, "check"))}
	c.inputs, c.outputs = p.Dims()
	for _, n := range []int{len(c.Center), len(c.Scale), len(c.Limits)} {
		if n != 0 && n != c.inputs {
			panic(fmt.Sprintf("plant: a check option has %d entries, but the plant has %d inputs", n, c.inputs))
		}
	}
	if len(c.Center) == 0 {
		c.Center = make([]float64, c.inputs)
	}
	if len(c.Scale) == 0 {
		c.Scale = slices.Repeat([]float64{1}, c.inputs)
	}
	c.DivergeAt = cmp.Or(c.DivergeAt, math.Inf(1))
	return c
}

func (c *checker) checkRepeatable() Verdict {
	steps, noisy := 0, false
	for range checkRuns {
		seed, inputs := c.random.Uint64(), c.drawInputs(checkHorizon)
		first := c.runFrom(seed, inputs)
		other := c.runFrom(c.random.Uint64(), inputs) // also leaves the plant in another state
		if difference := c.compare(first, c.runFrom(seed, inputs)); difference != "" {
			return Verdict{Tested: true, Failed: true, Detail: "two runs with the same seed and inputs differ: " + difference +
				"; a reset must set all of the state, and seed every source of noise (a real rig cannot, and needs no more than forward access)"}
		}
		steps += max(len(first)-1, 0)
		noisy = noisy || c.compare(first, other) != ""
	}
	if steps == 0 {
		return Verdict{Detail: "every run had diverged at its start"}
	}
	detail := fmt.Sprintf("%d steps were repeated", steps)
	if !noisy {
		detail += "; other seeds gave the same runs, so the plant has no noise, or ignores its seed"
	}
	return Verdict{Tested: true, Detail: detail}
}

func (c *checker) checkRewind(p Rewinder) Verdict {
	steps := 0
	for run := range checkRuns {
		start, ok := c.saveAfter(p, 3*run)
		if !ok {
			continue
		}
		inputs := c.drawInputs(checkHorizon)
		first := c.run(start, inputs)
		// Steps after one restore must not spoil the next.
		c.do(p.Restore)
		c.run(start, c.drawInputs(3))
		c.do(p.Restore)
		if difference := c.compare(first, c.run(start, inputs)); difference != "" {
			return Verdict{Tested: true, Failed: true, Detail: "the same inputs give other steps after a restore: " + difference +
				"; a save must copy all of the state, with that of the random generator, and a restore must copy it back"}
		}
		steps += len(first) - 1
	}
	if steps == 0 {
		return Verdict{Detail: "every run had diverged at its start"}
	}
	return Verdict{Tested: true, Detail: fmt.Sprintf("%d steps were repeated after a restore", steps)}
}

// A sighting is the outputs at one moment, and then the cost, which is zero if
// the plant has none.
type sighting struct {
	values []float64
	done   bool
}

func (c *checker) do(action func() error) {
	if c.err == nil {
		c.err = action()
	}
}

func (c *checker) drawInputs(steps int) [][]float64 {
	inputs := make([][]float64, steps)
	for k := range inputs {
		inputs[k] = make([]float64, c.inputs)
		for i := range c.inputs {
			low, high := c.Center[i]-c.Scale[i], c.Center[i]+c.Scale[i]
			if len(c.Limits) > 0 {
				within := func(u float64) float64 { return min(max(u, c.Limits[i][0]), c.Limits[i][1]) }
				low, high = within(low), within(high)
			}
			inputs[k][i] = Uniform{Low: low, High: high}.Draw(c.random.Rand)
		}
	}
	return inputs
}

func (c *checker) runFrom(seed uint64, inputs [][]float64) []sighting {
	start := sighting{values: make([]float64, c.outputs+1)}
	c.do(func() error { return c.plant.Reset(start.values[:c.outputs], seed) })
	return c.run(start, inputs)
}

// run applies inputs until they or the run end. The result begins with start.
func (c *checker) run(start sighting, inputs [][]float64) []sighting {
	seen := []sighting{start}
	for _, u := range inputs {
		if c.over(seen[len(seen)-1]) {
			break
		}
		now := sighting{values: make([]float64, c.outputs+1)}
		c.measurements++
		c.err = c.plant.Step(now.values[:c.outputs], slices.Clone(u))
		if scorer, ok := c.plant.(Scorer); ok {
			if cost, ok := scorer.Cost(); ok {
				now.values[c.outputs] = real(cost)
			}
			now.done = scorer.Done()
		}
		seen = append(seen, now)
	}
	return seen
}

func (c *checker) over(s sighting) bool {
	return c.err != nil || s.done ||
		slices.ContainsFunc(s.values[:c.outputs], func(y float64) bool { return !(math.Abs(y) < c.DivergeAt) })
}

// saveAfter starts a run and saves it after some steps, unless it is over by then.
func (c *checker) saveAfter(p Rewinder, steps int) (sighting, bool) {
	seen := c.runFrom(c.random.Uint64(), c.drawInputs(steps))
	last := seen[len(seen)-1]
	if c.over(last) {
		return last, false
	}
	c.do(p.Save)
	return last, true
}

// compare describes the first difference between two runs, if there is one. It
// allows for the rounding of sums that are taken in another order.
func (c *checker) compare(a, b []sighting) string {
	const rounding = 1e-12
	size := make([]float64, c.outputs+1)
	for k := range min(len(a), len(b)) {
		for i, x := range a[k].values {
			y := b[k].values[i]
			size[i] = max(size[i], math.Abs(x))
			if math.IsNaN(x) != math.IsNaN(y) || math.Abs(x-y) > rounding*size[i] {
				return fmt.Sprintf("at step %d, %s was %v and then %v", k, c.name(i), x, y)
			}
		}
		if a[k].done != b[k].done {
			return fmt.Sprintf("only one of them was done at step %d", k)
		}
	}
	return ""
}

// name names an entry of a sighting.
func (c *checker) name(i int) string {
	if i == c.outputs {
		return "the cost"
	}
	return fmt.Sprintf("output %d", i+1)
}
