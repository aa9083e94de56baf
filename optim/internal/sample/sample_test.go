package sample_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dither-control/dither/internal/num/stream"
	"github.com/dither-control/dither/optim/internal/sample"
)

func TestASymmetricSampleGivesStudentsInterval(t *testing.T) {
	var s sample.Sample
	for _, y := range []float64{1, 2, 3, 4, 5} {
		s.Add(y)
	}
	below, above := s.Margins()
	assert.InDelta(t, 2.7764*math.Sqrt(0.5), below, 1e-4)
	assert.InDelta(t, below, above, 1e-12)
}

func TestSkewedNoiseIsCoveredOnBothSides(t *testing.T) {
	const runs = 2000
	random, tooLow, tooHigh := stream.New(1), 0.0, 0.0
	for range runs {
		var s sample.Sample
		for range 100 {
			s.Add(random.ExpFloat64())
		}
		if below, above := s.Margins(); s.Mean()+above < 1 {
			tooLow++
		} else if s.Mean()-below > 1 {
			tooHigh++
		}
	}
	// Student's interval misses about 4.3% of the time on one side and 1.4% on the other.
	tolerance := 3 * math.Sqrt(0.025*0.975/runs)
	assert.InDelta(t, 0.025, tooLow/runs, tolerance)
	assert.InDelta(t, 0.025, tooHigh/runs, tolerance)
}
