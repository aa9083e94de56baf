package auto

import "math/big"

// A hadamard is a square matrix of ±1 with orthogonal columns. Beyond order 2 it
// is Paley's (1933): for a prime q = 4n + 3, a border of ones round the cyclic
// shifts of a row that marks the squares modulo q.
type hadamard struct{ cycle []float64 }

// newHadamard returns the smallest such matrix with at least the given columns.
func newHadamard(columns int) hadamard {
	q := columns - 1
	for q > 1 && (q%4 != 3 || !big.NewInt(int64(q)).ProbablyPrime(0)) {
		q++
	}
	cycle := make([]float64, q)
	for k := range cycle {
		cycle[k] = -1
	}
	for k := 1; k < q; k++ {
		cycle[k*k%q] = 1
	}
	return hadamard{cycle}
}

func (h hadamard) order() int { return len(h.cycle) + 1 }

func (h hadamard) at(row, column int) float64 {
	if q := len(h.cycle); row < q && column < q {
		return h.cycle[(row+column)%q]
	}
	return 1
}
