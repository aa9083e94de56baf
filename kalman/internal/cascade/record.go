package cascade

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/kalman"
)

// record holds the inputs of logs, laid end to end.
type record struct {
	inputs [][]float64
	ends   []int // the row after each log's last
}

func newRecord(logs []kalman.Data) record {
	_, m, _ := logs[0].Dims()
	r := record{inputs: make([][]float64, m)}
	for _, d := range logs {
		for j := range m {
			r.inputs[j] = append(r.inputs[j], mat.Col(nil, j, d.Inputs)...)
		}
		r.ends = append(r.ends, r.rows())
	}
	return r
}

func (r record) rows() int { return len(r.inputs[0]) }

// observed returns an output over the record's rows. The first few values of each
// log count as missing, because inputs from before the log may have caused them.
func (r record) observed(logs []kalman.Data, output, unknown int) []float64 {
	y := make([]float64, 0, r.rows())
	for _, d := range logs {
		values := mat.Col(nil, output, d.Outputs)
		for t := range min(unknown, len(values)) {
			values[t] = math.NaN()
		}
		y = append(y, values...)
	}
	return y
}
