package plant_test

import (
	"fmt"
	"log"

	"github.com/dither-control/dither/plant"
	"github.com/dither-control/dither/scalar"
)

// tank is a level that drains through a hole: dh/dt = u − √h.
func tank[T scalar.Number](dh, h, u []T, _ *plant.Instant) {
	dh[0] = u[0] - scalar.Sqrt(h[0])
}

// A plant that is written once gives its response and, from the same single
// step, the derivative of that response.
func Example() {
	p, err := plant.New(plant.Model{
		Inputs: 1, Outputs: 1, Initial: []float64{1}, SampleTime: 1,
		Real:    plant.Equations[float64]{Derivative: tank[float64]},
		Complex: plant.Equations[complex128]{Derivative: tank[complex128]},
	})
	if err != nil {
		log.Fatal(err)
	}
	if err := p.Reset(make([]float64, 1), 0); err != nil {
		log.Fatal(err)
	}

	const h = 1e-20
	y := make([]complex128, 1)
	if err := p.(plant.Complex).StepComplex(y, []complex128{complex(1, h)}); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("level %.4f, per unit of inflow %.4f\n", real(y[0]), imag(y[0])/h)
	// Output: level 1.0000, per unit of inflow 0.7869
}
