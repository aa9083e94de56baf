package linalg_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num/linalg"
)

func TestRootSquaresBack(t *testing.T) {
	for name, rows := range map[string][][]float64{
		"diagonal with a zero": {{4, 0}, {0, 0}},
		"full":                 {{2, 1}, {1, 3}},
		"singular":             {{1e4, -100}, {-100, 1}},
		"mixed units":          {{1e12, 0.5}, {0.5, 1e-12}},
	} {
		s := linalg.Symmetric(linalg.Dense(rows))
		root, err := linalg.Root(s)
		require.NoError(t, err, name)
		var square mat.Dense
		square.Mul(root, root.T())
		assert.True(t, mat.EqualApprox(s, &square, 1e-13), name)
	}
}

func TestRootRefusesIndefinite(t *testing.T) {
	for name, rows := range map[string][][]float64{
		"negative variance":    {{-1e-20}},
		"correlation over one": {{1e12, 2}, {2, 1e-12}},
		"zero variance":        {{0, 1e-9}, {1e-9, 1}},
		"only as a whole":      {{1, -0.9, -0.9}, {-0.9, 1, -0.9}, {-0.9, -0.9, 1}},
		"NaN":                  {{1, math.NaN()}, {math.NaN(), 1}},
	} {
		_, err := linalg.Root(linalg.Symmetric(linalg.Dense(rows)))
		assert.ErrorIs(t, err, linalg.ErrIndefinite, name)
	}
}
