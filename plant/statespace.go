package plant

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num"
	"github.com/dither-control/dither/internal/num/linalg"
)

// StateSpace is the discrete linear model
//
//	x⁺ = A·x + B·(u − InputOffset) + w
//	y  = C·x + D·(u − InputOffset) + OutputOffset + v
//
// where w and v are independent Gaussian noises with covariances ProcessNoise
// and MeasurementNoise. Only A must be set. A nil B means no inputs, a nil C the
// identity, and any other nil field zero. [ZeroOrderHold] samples a continuous model.
type StateSpace struct {
	A, B, C, D                     *mat.Dense
	ProcessNoise, MeasurementNoise *mat.SymDense
	Initial                        []float64
	InputOffset, OutputOffset      []float64
	// SampleTime is the length of a step, or zero if it is not known.
	SampleTime float64
}

// Dims returns the lengths of x, u and y.
func (s StateSpace) Dims() (states, inputs, outputs int) {
	states, _ = s.A.Dims()
	outputs = states
	if s.B != nil {
		_, inputs = s.B.Dims()
	}
	if s.C != nil {
		outputs, _ = s.C.Dims()
	}
	return states, inputs, outputs
}

// Validate reports sizes that disagree, entries that are not finite, and
// covariances that are not semidefinite.
func (s StateSpace) Validate() error {
	if s.A == nil {
		return errors.New("plant: state space: A is not set")
	}
	n, m, p := s.Dims()
	err := errors.Join(
		checkMatrix("A", s.A, n, n), checkMatrix("B", s.B, n, m),
		checkMatrix("C", s.C, p, n), checkMatrix("D", s.D, p, m),
		checkCovariance("ProcessNoise", s.ProcessNoise, n),
		checkCovariance("MeasurementNoise", s.MeasurementNoise, p),
		checkVector("Initial", s.Initial, n),
		checkVector("InputOffset", s.InputOffset, m),
		checkVector("OutputOffset", s.OutputOffset, p),
	)
	if err != nil {
		return fmt.Errorf("plant: state space: %w", err)
	}
	return nil
}

func checkMatrix(name string, m *mat.Dense, rows, cols int) error {
	if m == nil {
		return nil
	}
	if r, c := m.Dims(); r != rows || c != cols {
		return fmt.Errorf("%s is %d×%d, but must be %d×%d", name, r, c, rows, cols)
	}
	return checkVector(name, linalg.Flat(m), rows*cols)
}

func checkCovariance(name string, s *mat.SymDense, n int) error {
	if s == nil {
		return nil
	}
	if err := checkMatrix(name, mat.DenseCopyOf(s), n, n); err != nil {
		return err
	}
	if _, err := linalg.Root(s); err != nil {
		return fmt.Errorf("%s is %w", name, err)
	}
	return nil
}

func checkVector(name string, v []float64, n int) error {
	if len(v) != 0 && len(v) != n {
		return fmt.Errorf("%s has %d entries, but must have %d", name, len(v), n)
	}
	if !num.AllFinite(v) {
		return fmt.Errorf("%s has an entry that is not finite", name)
	}
	return nil
}
