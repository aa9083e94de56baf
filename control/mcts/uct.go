package mcts

import "math"

// selectUCT returns the edge with the highest bound
//
//	sign·Q̄(a) + wₑ·√(2·log ΣN / N(a))    (eq. 3.26)
func selectUCT(edges []edge, sign, weight float64) int {
	reach := weight * math.Sqrt(2*math.Log(totalVisits(edges)))
	choice, highest := 0, math.Inf(-1)
	for a := range edges {
		if bound := sign*edges[a].mean + reach*math.Sqrt(edges[a].inverse); bound > highest {
			choice, highest = a, bound
		}
	}
	return choice
}

func totalVisits(edges []edge) float64 {
	total := 0.0
	for a := range edges {
		total += edges[a].visits
	}
	return total
}
