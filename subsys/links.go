package subsys

import "fmt"

// Series is the [Link] of a [Bernoulli] system that works if all of its
// Bernoulli parts work, and they fail independently.
func Series(system, parts []complex128) {
	all := complex(1, 0)
	for _, p := range parts {
		all *= p
	}
	system[0] = all
}

// Parallel is like [Series], for a system that works if any of its parts works.
func Parallel(system, parts []complex128) {
	none := complex(1, 0)
	for _, p := range parts {
		none *= 1 - p
	}
	system[0] = 1 - none
}

// KOutOfN returns a link like [Series], for a system that works if at least k
// of its parts work. It panics if k is less than 1.
func KOutOfN(k int) Link {
	if k < 1 {
		panic(fmt.Sprintf("subsys: k-out-of-n needs a k of 1 or more, not %d", k))
	}
	return func(system, parts []complex128) {
		// The system works with fewer than n − k + 1 failures, and fails with
		// fewer than k successes. Count whichever is less work.
		switch fatal := len(parts) - k + 1; {
		case fatal < 1:
			system[0] = 0
		case fatal <= k:
			system[0] = fewerThan(fatal, parts, true)
		default:
			system[0] = 1 - fewerThan(k, parts, false)
		}
	}
}

// fewerThan returns the chance that fewer than limit of the parts work, or fail.
func fewerThan(limit int, parts []complex128, failures bool) complex128 {
	var room [64]complex128
	exactly := append(room[:0], make([]complex128, limit)...) // exactly[c] is the chance of c so far
	exactly[0] = 1
	for _, p := range parts {
		counts, not := p, 1-p
		if failures {
			counts, not = not, counts
		}
		for c := limit - 1; c > 0; c-- {
			exactly[c] = exactly[c]*not + exactly[c-1]*counts
		}
		exactly[0] *= not
	}
	var sum complex128
	for _, chance := range exactly {
		sum += chance
	}
	return sum
}
