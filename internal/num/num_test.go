package num

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestFinite(t *testing.T) {
	assert.True(t, AllFinite(nil))
	assert.True(t, AllFinite([]float64{0, math.SmallestNonzeroFloat64, -math.MaxFloat64, math.MaxFloat64}))
	for _, x := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		assert.False(t, AllFinite([]float64{1, x}), x)
	}
}

func TestClamp(t *testing.T) {
	assert.Equal(t, []int{1, 2, 3}, []int{Clamp(0, 1, 3), Clamp(2, 1, 3), Clamp(4, 1, 3)})
	assert.True(t, math.IsNaN(Clamp(math.NaN(), 1, 3)))
}
