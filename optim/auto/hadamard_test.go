package auto

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestHadamardColumnsAreOrthogonal(t *testing.T) {
	for columns := 1; columns <= 30; columns++ {
		h := newHadamard(columns)
		require.GreaterOrEqual(t, h.order(), columns)
		for a := range columns {
			for b := range a {
				sum := 0.0
				for row := range h.order() {
					sum += h.at(row, a) * h.at(row, b)
				}
				require.Zero(t, sum, "columns %d and %d of %d", a, b, columns)
			}
		}
	}
}
