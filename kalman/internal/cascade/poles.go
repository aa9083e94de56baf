package cascade

import "math"

// poles is the recursion xₜ = first·xₜ₋₁ + second·xₜ₋₂ + input.
type poles struct{ first, second float64 }

// resonance returns complex poles that turn by so many radians while they decay by e,
// which takes the given time. They turn by less than π a row, so as not to alias.
func resonance(time, turn float64) poles {
	radius := math.Exp(-1 / time)
	return poles{2 * radius * math.Cos(min(turn/time, 3)), -radius * radius}
}

// smooth sets dst to the filtered v, from rest and with a steady-state gain of one.
func (p poles) smooth(dst, v []float64) {
	var last, before float64
	gain := 1 - p.first - p.second
	for t, input := range v {
		last, before = p.first*last+(p.second*before+gain*input), last
		dst[t] = last
	}
}
