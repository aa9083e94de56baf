package control_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/dither-control/dither/approx"
	"github.com/dither-control/dither/control"
)

// A program that keeps its own time brings a simulated oven to 180 °C, and is
// restarted on the way.
func ExampleLive() {
	controller := &approx.Controller{
		Law:    approx.NewPolynomial(approx.Shape{Inputs: 1, Outputs: 1, PastOutputs: 1}, 2),
		Limits: [][2]float64{{0, 100}},
	}
	live, err := control.NewLive(controller, control.LiveConfig{})
	if err != nil {
		log.Fatal(err)
	}

	power, temperature, target := []float64{0}, []float64{20}, []float64{180}
	for tick := range 200 {
		if err := live.Step(power, temperature, target); err != nil {
			log.Fatal(err)
		}
		temperature[0] += 0.05*(20-temperature[0]) + 0.2*power[0]

		if tick == 20 {
			var state bytes.Buffer
			if err := live.Save(&state); err != nil {
				log.Fatal(err)
			}
			if err := live.Restore(&state); err != nil {
				log.Fatal(err)
			}
		}
	}
	fmt.Printf("%.1f °C at %.0f%% power\n", temperature[0], power[0])
	// Output: 180.0 °C at 40% power
}
