package optim_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/dither-control/dither/optim"
)

// The caller keeps the loop: ask for a point, measure it, tell the answer.
func Example() {
	noise := rand.New(rand.NewPCG(1, 2))
	measure := func(x []float64) float64 {
		return (x[0]-1)*(x[0]-1) + (x[1]+2)*(x[1]+2) + 0.1*noise.NormFloat64()
	}

	search, err := optim.NewSA(optim.Space{Start: []float64{0, 0}}, optim.SAConfig{
		Estimator: optim.SPSA{},
		Gains:     optim.Gains{A: 0.2, Offset: 10, Alpha: 0.602, C: 1, Gamma: 0.101},
	})
	if err != nil {
		log.Fatal(err)
	}
	for range 2000 {
		query := search.Ask()
		search.Tell(optim.Measurement{Loss: measure(query.X)})
	}
	fmt.Printf("%.1f\n", search.Estimate())
	// Output: [1.0 -2.0]
}

// A complex step gives a slope from one measurement. The gains are calibrated.
func ExampleMinimize() {
	loss := func(q optim.Query) (optim.Measurement, error) {
		z := complex(q.X[0], q.Imag[0])
		y := (z - 3) * (z - 3)
		return optim.Measurement{Loss: real(y), Imag: imag(y)}, nil
	}
	search, err := optim.NewSA(optim.Space{Start: []float64{0}}, optim.SAConfig{Estimator: optim.ComplexSPSA{}, Gains: optim.OpenGains()})
	if err != nil {
		log.Fatal(err)
	}
	result, err := optim.Minimize(context.Background(), search, loss, optim.Options{Budget: 1000})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f %s\n", result.X, result.Stop)
	// Output: [3.000] budget
}
