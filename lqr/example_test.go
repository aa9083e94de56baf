package lqr_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/lqr"
)

// The regulator of a double integrator: a unit mass pushed by a force.
func Example() {
	regulator, err := lqr.Continuous(lqr.Problem{
		A: mat.NewDense(2, 2, []float64{0, 1, 0, 0}),
		B: mat.NewDense(2, 1, []float64{0, 1}),
		Q: mat.NewSymDense(2, []float64{1, 0, 0, 1}),
		R: mat.NewSymDense(1, []float64{1}),
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("gain  %.4f\n", regulator.Gain.RawRowView(0))
	fmt.Printf("poles %.4f\n", regulator.Poles)
	// Output:
	// gain  [1.0000 1.7321]
	// poles [(-0.8660+0.5000i) (-0.8660-0.5000i)]
}
