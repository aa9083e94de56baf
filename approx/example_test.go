package approx_test

import (
	"fmt"

	"github.com/dither-control/dither/approx"
)

// The law u = −0.4·y + 0.5·target is deadbeat for the plant y⁺ = 0.8·y + 2·u,
// once the input is within its limits.
func Example() {
	controller := &approx.Controller{
		Law:        approx.NewPolynomial(approx.Shape{Inputs: 1, Outputs: 1, PastOutputs: 1}, 1),
		Parameters: []float64{0, -0.4, 0.5},
		Limits:     [][2]float64{{-0.3, 0.3}},
	}
	actor := approx.NewActor[float64](controller)

	y, u := []float64{0}, []float64{0}
	for range 3 {
		actor.Observe(y, []float64{1})
		actor.Act(u, controller.Parameters)
		actor.Applied(u)
		y[0] = 0.8*y[0] + 2*u[0]
		fmt.Printf("u = %.2f, y = %.2f\n", u[0], y[0])
	}
	// Output:
	// u = 0.30, y = 0.60
	// u = 0.26, y = 1.00
	// u = 0.10, y = 1.00
}
