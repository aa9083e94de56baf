package kalman_test

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/kalman"
	"github.com/dither-control/dither/plant"
)

// level is a quantity that wanders, measured with noise.
func level() plant.StateSpace {
	return plant.StateSpace{
		A:                mat.NewDense(1, 1, []float64{1}),
		ProcessNoise:     mat.NewSymDense(1, []float64{1}),
		MeasurementNoise: mat.NewSymDense(1, []float64{4}),
	}
}

func ExampleFilter() {
	filter, err := kalman.NewFilter(level(), kalman.Diffuse())
	if err != nil {
		panic(err)
	}
	var covariance mat.SymDense
	for _, y := range []float64{10, 12, math.NaN()} {
		if err := filter.Correct([]float64{y}, nil); err != nil {
			panic(err)
		}
		filter.CovarianceTo(&covariance)
		fmt.Printf("%.2f, variance %.2f\n", filter.State()[0], covariance.At(0, 0))
		filter.Predict(nil)
	}
	// Output:
	// 10.00, variance 4.00
	// 11.11, variance 2.22
	// 11.11, variance 3.22
}

func ExampleSmooth() {
	data := kalman.Data{Outputs: mat.NewDense(3, 1, []float64{10, math.NaN(), 15})}
	smoothed, err := kalman.Smooth(level(), kalman.Diffuse(), data)
	if err != nil {
		panic(err)
	}
	fmt.Printf("%.1f\n", mat.Col(nil, 0, smoothed.States.Means))
	// Output: [12.0 12.5 13.0]
}

func ExampleFit() {
	// A walk that is measured exactly: its steps 1, −3, 2 and −2 give its variance.
	logs := []kalman.Data{{Outputs: mat.NewDense(5, 1, []float64{0, 1, -2, 0, -2})}}
	structure := kalman.Structure{Model: level(), Start: kalman.Diffuse()}
	structure.Model.MeasurementNoise = nil
	structure.Estimate("q", kalman.Entry{Part: kalman.ProcessNoise})

	result, err := kalman.Fit(context.Background(), structure, logs, kalman.Options{})
	if err != nil {
		panic(err)
	}
	structure.Model = result.Model
	errs, err := kalman.StandardErrors(structure, logs)
	if err != nil {
		panic(err)
	}
	fmt.Printf("q = %.2f ± %.2f, %s\n", result.Values[0], errs[0], result.Stop)
	// Output: q = 4.50 ± 3.18, converged
}
