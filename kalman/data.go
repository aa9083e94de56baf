package kalman

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num"
)

// Data is one unbroken log, with a row for each step. The input of a row acts
// on the state of the next row.
type Data struct {
	// Inputs is nil if there are none.
	Inputs *mat.Dense
	// Outputs holds NaN where a measurement is missing.
	Outputs *mat.Dense
	// C, if set, holds a matrix for each row that stands in for the model's C.
	C []*mat.Dense
}

// Dims returns the numbers of rows, inputs and outputs.
func (d Data) Dims() (rows, inputs, outputs int) {
	if d.Outputs != nil {
		rows, outputs = d.Outputs.Dims()
	}
	if d.Inputs != nil {
		_, inputs = d.Inputs.Dims()
	}
	return rows, inputs, outputs
}

// Slice returns a view of the rows from lo up to hi.
func (d Data) Slice(lo, hi int) Data {
	_, m, p := d.Dims()
	part := Data{Outputs: d.Outputs.Slice(lo, hi, 0, p).(*mat.Dense)}
	if d.Inputs != nil {
		part.Inputs = d.Inputs.Slice(lo, hi, 0, m).(*mat.Dense)
	}
	if d.C != nil {
		part.C = d.C[lo:hi]
	}
	return part
}

// Validate reports lengths that disagree, inputs that are not finite and
// outputs that are infinite. Its messages count rows and columns from 1.
func (d Data) Validate() error {
	rows, _, _ := d.Dims()
	if rows == 0 {
		return errors.New("kalman: the data have no outputs")
	}
	if d.Inputs != nil && d.Inputs.RawMatrix().Rows != rows {
		return fmt.Errorf("kalman: the data have %d rows of inputs but %d of outputs", d.Inputs.RawMatrix().Rows, rows)
	}
	if d.C != nil && len(d.C) != rows {
		return fmt.Errorf("kalman: the data have %d matrices C but %d rows", len(d.C), rows)
	}
	for t := range rows {
		for j, u := range d.input(t) {
			if !num.Finite(u) {
				return fmt.Errorf("kalman: row %d: input %d is %v; only outputs may be missing", t+1, j+1, u)
			}
		}
		for j, y := range d.Outputs.RawRowView(t) {
			if !num.Finite(y) && !math.IsNaN(y) {
				return fmt.Errorf("kalman: row %d: output %d is %v; use NaN for a missing value", t+1, j+1, y)
			}
		}
	}
	return nil
}

// check is Validate, and also compares the sizes with a model's.
func (d Data) check(s *system) error {
	if err := d.Validate(); err != nil {
		return err
	}
	if _, m, p := d.Dims(); m != s.m || p != s.p {
		return fmt.Errorf("kalman: the data have %d inputs and %d outputs, but the model has %d and %d", m, p, s.m, s.p)
	}
	for t, c := range d.C {
		if p, n := c.Dims(); p != s.p || n != s.n {
			return fmt.Errorf("kalman: row %d: C is %d×%d, but must be %d×%d", t+1, p, n, s.p, s.n)
		}
	}
	return nil
}

func (d Data) input(t int) []float64 {
	if d.Inputs == nil {
		return nil
	}
	return d.Inputs.RawRowView(t)
}
