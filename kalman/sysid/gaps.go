package sysid

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/kalman"
)

func present(y float64) bool { return !math.IsNaN(y) }

func isEmpty(d kalman.Data, row int) bool {
	return !slices.ContainsFunc(d.Outputs.RawRowView(row), present)
}

// withoutTail returns a log up to its last measured row, if it has one. Later inputs tell nothing.
func withoutTail(d kalman.Data) kalman.Data {
	for end, _, _ := d.Dims(); end > 0; end-- {
		if !isEmpty(d, end-1) {
			return d.Slice(0, end)
		}
	}
	return d
}

// scarcest returns the least, over the outputs, of a count that is summed over the logs.
func scarcest(logs []kalman.Data, count func(output []float64) int) int {
	_, _, p := logs[0].Dims()
	counts := make([]int, p)
	for _, d := range logs {
		for i := range counts {
			counts[i] += count(mat.Col(nil, i, d.Outputs))
		}
	}
	return slices.Min(counts)
}

// values counts the measured ones.
func values(output []float64) int { return floats.Count(present, output) }

// watchedRows counts the rows outside outages, in which nothing is measured for over a tenth
// of a log. Unlike the rows between a slow sensor's readings, those say little of the plant.
func watchedRows(logs []kalman.Data) int {
	watched := totalRows(logs)
	for _, d := range logs {
		rows, _, _ := d.Dims()
		for t, last := 0, -1; t <= rows; t++ {
			if t < rows && isEmpty(d, t) {
				continue
			}
			if gap := t - last - 1; 10*gap > rows {
				watched -= gap
			}
			last = t
		}
	}
	return watched
}

// sparse reports whether an output's values mostly stand alone, as a slow sensor's do.
// Whitening needs runs of them.
func sparse(logs []kalman.Data) bool {
	return 4*scarcest(logs, func(output []float64) (count int) {
		for t := whiteningOrder; t < len(output); t++ {
			if !floats.HasNaN(output[t-whiteningOrder : t+1]) {
				count++
			}
		}
		return count
	}) < scarcest(logs, values)
}

// firstRows is the number that show a log's first state best.
const firstRows = 10

// startsWithGaps reports whether those lack values, from the given row on.
func startsWithGaps(d kalman.Data, from int) bool {
	rows, _, _ := d.Dims()
	for t := from; t < min(rows, firstRows); t++ {
		if floats.HasNaN(d.Outputs.RawRowView(t)) {
			return true
		}
	}
	return false
}
