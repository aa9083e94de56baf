package auto_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/dither-control/dither/internal/num/stream"
	"github.com/dither-control/dither/optim"
	"github.com/dither-control/dither/optim/auto"
)

func Example() {
	noise := rand.New(rand.NewPCG(1, 2))
	loss := func(q optim.Query) (optim.Measurement, error) {
		x, n := q.X[0], q.X[1]
		return optim.Measurement{Loss: (x-2)*(x-2) + (n-7)*(n-7) + 0.1*noise.NormFloat64()}, nil
	}
	space := optim.Space{
		Start:       []float64{1, 3},
		Step:        []float64{0, 1}, // n is a whole number
		Constraints: []func([]float64) float64{func(x []float64) float64 { return x[0] + x[1] - 8.5 }},
	}

	const budget = 2000
	search, err := auto.New(space, auto.Config{Budget: budget})
	if err != nil {
		log.Fatal(err)
	}
	result, err := optim.Minimize(context.Background(), search, loss, optim.Options{Budget: budget})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f, where the loss is known to ±%.2f\n", result.X, (result.Interval.High-result.Interval.Low)/2)
	// Output: [1.50 7.00], where the loss is known to ±0.01
}

type list = []float64

func square(v float64) float64 { return v * v }

func rosenbrock(x list) (loss float64) {
	for i := range x[1:] {
		loss += 100*square(x[i+1]-x[i]*x[i]) + square(1-x[i])
	}
	return loss
}

func search(t *testing.T, space optim.Space, config auto.Config, measure func(x list, noise *rand.Rand) float64) optim.Result {
	t.Helper()
	o, err := auto.New(space, config)
	require.NoError(t, err)
	noise := stream.New(config.Seed + 100)
	// The driver allows more than the budget, so it is auto that has to stop.
	result, _ := optim.Minimize(t.Context(), o, func(q optim.Query) (optim.Measurement, error) {
		if config.Access == auto.AccessCommonNoise {
			noise.Reseed(q.Noise + config.Seed<<32)
		}
		return optim.Measurement{Loss: measure(q.X, noise.Rand)}, nil
	}, optim.Options{Budget: 2*config.Budget + 1})
	require.LessOrEqual(t, result.Measurements, config.Budget)
	return result
}

// Each loss has the least value 0, and is solved from its values alone.
var problems = []struct {
	name         string
	space        optim.Space
	loss         func(x list) float64
	exact, noisy float64 // the loss that may be left, without noise and with noise 0.1
}{
	{"a curved valley", optim.Space{Start: list{-1.2, 1}}, rosenbrock, 1e-12, 0.3},
	{"sizes that differ by 1e5", optim.Space{Start: list{1, 1}}, func(x list) float64 { return square(x[0]/1e5-2) + square(x[1]-3) }, 1e-12, 1e-4},
	{"sizes from 1e-5 to 1e5, all from zero", optim.Space{Start: list{0, 0, 0}}, func(x list) float64 {
		return square(x[0]/1e5-2) + square(x[1]*1e5-3) + square(x[2]-x[0]/1e5)
	}, 1e-12, 1e-4},
	{"kinks", optim.Space{Start: list{3, 3}}, func(x list) float64 { return math.Abs(x[0]-1) + 5*math.Abs(x[1]-x[0]) }, 1e-6, 0.1},
	{"an optimum on the bounds", optim.Space{Start: list{1, 1, 1}, Min: list{0, 0, 0}, Max: list{2, 2, 2}}, func(x list) float64 {
		return square(x[0]+1) + square(x[1]-3) + square(x[2]-x[1]/4) - 2
	}, 1e-12, 0.01},
	{"a loss that is NaN next door", optim.Space{Start: list{5, 0.01}}, func(x list) float64 {
		return x[0] - math.Log(x[0]) + x[1] - math.Log(x[1]) - 2
	}, 1e-12, 0.03},
	{"a start where the loss is NaN", optim.Space{Start: list{-0.5}}, func(x list) float64 { return square(math.Sqrt(x[0]) - 1) }, 1e-12, 0.03},
	{"a steep wall", optim.Space{Start: list{20, -3}}, func(x list) float64 { return math.Exp(x[0]) - x[0] - 1 + x[1]*x[1] }, 1e-12, 0.01},
	{"whole numbers that must move together", optim.Space{Start: list{0, 0}, Step: list{1, 1}}, func(x list) float64 {
		return 20*square(x[0]-x[1]) + square(x[0]+x[1]-14)
	}, 0, 0},
	{"choices of two", optim.Space{Start: list{0, 0, 1}, Min: list{-9, 0, 0}, Max: list{9, 1, 1}, Step: list{0, 1, 1}}, func(x list) float64 {
		return square(x[0]-2*x[1]) + square(x[0]-2) + x[2]*(x[1]+0.5)
	}, 1e-12, 0.01},
	{"a knapsack", optim.Space{Start: make(list, 6), Min: make(list, 6), Max: slices.Repeat(list{1}, 6), Step: slices.Repeat(list{1}, 6), Constraints: []func(list) float64{
		func(x list) float64 { return floats.Dot(x, list{95, 4, 60, 32, 65, 46}) - 176 },
	}}, func(x list) float64 { return 229 - floats.Dot(x, list{55, 10, 47, 5, 85, 87}) }, 0, 0},
	{"a curved constraint, from outside", optim.Space{Start: list{3, 0}, Constraints: []func(list) float64{
		func(x list) float64 { return x[0]*x[0] + x[1]*x[1] - 1 },
	}}, func(x list) float64 { return x[0] + x[1] + math.Sqrt2 }, 1e-9, 0.01},
	{"an equality", optim.Space{Start: list{3, 0, 1}, Constraints: []func(list) float64{
		func(x list) float64 { return x[0] + x[1] + x[2] - 1 }, func(x list) float64 { return 1 - x[0] - x[1] - x[2] },
	}}, func(x list) float64 { return x[0]*x[0] + 2*x[1]*x[1] + x[2]*x[2] - 0.4 }, 1e-9, 1e-4},
}

func TestSolvesProblemsWithAndWithoutNoise(t *testing.T) {
	for _, p := range problems {
		t.Run(p.name, func(t *testing.T) {
			exact := search(t, p.space, auto.Config{Budget: 5000}, func(x list, _ *rand.Rand) float64 { return p.loss(x) })
			assert.InDelta(t, 0, p.loss(exact.X), p.exact)
			assert.Equal(t, optim.StopConverged, exact.Stop)
			assert.Less(t, p.space.Violation(exact.X), 1e-12)

			var left list
			for seed := range uint64(3) {
				noisy := search(t, p.space, auto.Config{Budget: 5000, Seed: seed}, func(x list, noise *rand.Rand) float64 { return p.loss(x) + 0.1*noise.NormFloat64() })
				assert.Less(t, p.space.Violation(noisy.X), 1e-12)
				left = append(left, p.loss(noisy.X))
			}
			slices.Sort(left)
			assert.InDelta(t, 0, left[1], p.noisy, "the median of three")
		})
	}
}

func TestCommonRandomNumbersCancelAddedNoise(t *testing.T) {
	result := search(t, optim.Space{Start: list{-1.2, 1}}, auto.Config{Budget: 3000, Access: auto.AccessCommonNoise},
		func(x list, noise *rand.Rand) float64 { return rosenbrock(x) + noise.NormFloat64() })
	assert.Less(t, rosenbrock(result.X), 1e-9)
	assert.Equal(t, optim.StopConverged, result.Stop)
}

// One draw of a newsvendor's demand has its own optimum, which is not that of the mean.
func TestNoiseThatSeldomShowsIsNotMistakenForNone(t *testing.T) {
	for seed := range uint64(10) {
		result := search(t, optim.Space{Start: list{0.02}, Min: list{0}, Max: list{1}}, auto.Config{Budget: 4000, Access: auto.AccessCommonNoise, Seed: seed},
			func(x list, noise *rand.Rand) float64 {
				demand := noise.Float64()
				return 3*max(demand-x[0], 0) + max(x[0]-demand, 0)
			})
		assert.InDelta(t, 0.75, result.X[0], 0.1)
	}
}

func TestLeavesAPoorBasinWhenThereIsNoNoise(t *testing.T) {
	result := search(t, optim.Space{Start: list{1}, Min: list{-2}, Max: list{2}}, auto.Config{Budget: 3000},
		func(x list, _ *rand.Rand) float64 { return square(x[0]*x[0]-1) + 0.3*x[0] })
	assert.Negative(t, result.X[0])
}

func TestManyVariablesOnASmallBudget(t *testing.T) {
	mean := func(x list) (sum float64) {
		for _, v := range x {
			sum += v / float64(len(x))
		}
		return sum
	}
	for _, sd := range []float64{0, 0.001} {
		result := search(t, optim.Space{Start: slices.Repeat(list{1}, 200)}, auto.Config{Budget: 1000},
			func(x list, noise *rand.Rand) float64 { return square(mean(x)) + sd*noise.NormFloat64() })
		assert.Less(t, square(mean(result.X)), 0.1)
	}
}

func TestSaysWhyItCannotSearch(t *testing.T) {
	nan := search(t, optim.Space{Start: list{1}}, auto.Config{Budget: 1000}, func(list, *rand.Rand) float64 { return math.NaN() })
	assert.Equal(t, optim.StopNotFinite, nan.Stop)
	assert.Equal(t, list{1}, nan.X)

	falling := search(t, optim.Space{Start: list{1}}, auto.Config{Budget: 1000}, func(x list, _ *rand.Rand) float64 { return x[0] })
	assert.Equal(t, optim.StopUnbounded, falling.Stop)
	assert.Nil(t, falling.Interval)

	never := optim.Space{Start: list{1}, Constraints: []func(list) float64{func(x list) float64 { return 1 + x[0]*x[0] }}}
	infeasible := search(t, never, auto.Config{Budget: 1000}, func(list, *rand.Rand) float64 { return 0 })
	assert.Equal(t, optim.Result{X: list{1}, Stop: optim.StopInfeasible}, infeasible)
}

// Whatever the space, the budget and the loss, it ends, and every point is finite and in the space.
func TestKeepsItsPromisesOnRandomProblems(t *testing.T) {
	losses := []func(v float64) float64{
		square, math.Abs, math.Floor, math.Sqrt, math.Exp, math.Sin, math.Log,
		func(v float64) float64 { return v }, func(v float64) float64 { return -v * v }, func(v float64) float64 { return 1e300 * v },
		func(v float64) float64 { return 1e-300 * v * v }, func(float64) float64 { return 0 },
	}
	cases := uint64(500)
	if testing.Short() {
		cases = 40
	}
	for seed := range cases {
		random := stream.New(seed)
		pick := func(values ...float64) float64 { return values[random.IntN(len(values))] }
		var space optim.Space
		for range 1 + random.IntN(4) {
			size := pick(1, 1, 1e-6, 1e8)
			start := size * pick(0, 1, -3)
			space.Start, space.Step = append(space.Start, start), append(space.Step, size*pick(0, 0, 1, 0.25))
			space.Min, space.Max = append(space.Min, start-size*pick(0, 1, 5, math.Inf(1))), append(space.Max, start+size*pick(0, 1, 5, math.Inf(1)))
		}
		if random.IntN(3) == 0 {
			space.Constraints = []func(list) float64{func(x list) float64 { return square(x[0]-space.Start[0]) + x[len(x)-1] - 1 }}
		}
		f, sd := losses[random.IntN(len(losses))], pick(0, 0.1, 1e6)
		check := func(x list) {
			projected := slices.Clone(x)
			if space.Project(projected); !slices.Equal(x, projected) || math.IsInf(x[0], 0) {
				t.Fatalf("case %d: %v is not in the space", seed, x)
			}
		}
		config := auto.Config{Budget: int(pick(1, 2, 7, 30, 200, 1000)), Access: auto.Access(random.IntN(4)), Seed: seed}
		o, err := auto.New(space, config)
		require.NoError(t, err)
		for used := 0; o.Stop() == ""; used++ {
			if used == config.Budget {
				t.Fatalf("case %d overspends", seed)
			}
			q := o.Ask()
			check(q.X)
			m := optim.Measurement{Loss: sd * random.NormFloat64(), Gradient: make(list, len(q.X))}
			for i, v := range q.X {
				m.Loss += f(v)
				if m.Gradient[i] = (f(v+1e-6) - f(v)) / 1e-6; q.Imag != nil {
					m.Imag += m.Gradient[i] * q.Imag[i]
				}
			}
			o.Tell(m)
		}
		check(o.Estimate())
		if interval, ok := o.Interval(); ok {
			require.LessOrEqual(t, interval.Low, interval.High, "case %d", seed)
		}
	}
}

func TestAnAbandonedSearchLeavesNoGoroutine(t *testing.T) {
	before := runtime.NumGoroutine()
	for range 50 {
		_, err := auto.New(optim.Space{Start: list{0}}, auto.Config{Budget: 100})
		require.NoError(t, err)
	}
	assert.Eventually(t, func() bool {
		runtime.GC()
		return runtime.NumGoroutine() < before+10
	}, time.Minute, 10*time.Millisecond)
}
