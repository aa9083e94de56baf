package control_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dither-control/dither/approx"
	"github.com/dither-control/dither/control"
	"github.com/dither-control/dither/optim"
	"github.com/dither-control/dither/plant"
	"github.com/dither-control/dither/scalar"
)

// heater is y⁺ = 0.8·y + 0.5·u.
func heater[T scalar.Number](next, y, u []T, _ *plant.Instant) { next[0] = 0.8*y[0] + 0.5*u[0] }

// Complex-step SPSA learns the deadbeat law u = −1.6·y + 2·target, from one
// measurement a step.
func Example() {
	p, err := plant.New(plant.Model{
		Inputs: 1, Outputs: 1, Initial: []float64{0},
		Real:    plant.Equations[float64]{Next: heater[float64]},
		Complex: plant.Equations[complex128]{Next: heater[complex128]},
	})
	if err != nil {
		log.Fatal(err)
	}
	law := approx.NewPolynomial(approx.Shape{Inputs: 1, Outputs: 1, PastOutputs: 1}, 1)
	task := control.Task{Steps: 2000, Targets: []control.Target{control.Square(0, 1, 6)}}
	loop, err := control.NewLoop(p, &approx.Controller{Law: law}, task)
	if err != nil {
		log.Fatal(err)
	}

	tuner := &control.SA{Config: optim.SAConfig{
		Estimator: optim.ComplexSPSA{},
		Gains:     optim.Gains{A: 2, Offset: 50, Alpha: 0.602, C: 0.01, Gamma: 0.101},
	}}
	result, err := loop.Run(context.Background(), tuner, 1)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f after %d measurements\n", result.Controller.Parameters[1:], result.Measurements)
	// Output: [-1.60 2.00] after 2000 measurements
}
