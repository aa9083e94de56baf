package cascade

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Every move here is as likely as the one that undoes it, given the priors. Only the
// number of sections has odds of its own.

// move returns a model near m, what differs, and the prior odds of the new one against the old.
func (p prior) move(m model, rng *rand.Rand) (_ model, _ change, odds float64) {
	j := rng.IntN(len(m.paths) + 1)
	if j == len(m.paths) {
		if rng.IntN(4) == 0 {
			m.level.turn(rng)
			return m, change{noPath, false}, 1
		}
		m.noise.move(rng)
		return m, change{noPath, true}, 1
	}
	m.paths = slices.Clone(m.paths)
	path, before := &m.paths[j], len(m.paths[j].sections)
	path.sections = slices.Clone(path.sections)
	if rng.IntN(4) == 0 {
		path.sections[rng.IntN(before)].size.turn(rng)
		return m, change{noPath, false}, 1
	}
	if path.move(rng); p.allows(*path) {
		odds = math.Pow(sectionOdds, float64(len(path.sections)-before))
	}
	return m, change{j, false}, odds
}

// turn moves a dial by anything from a hair to most of its range, reflected at the ends.
func (d *dial) turn(rng *rand.Rand) {
	step := dial(rng.Float64()).between(0.005, 0.5) * rng.NormFloat64()
	*d = dial(math.Abs(math.Remainder(float64(*d)+step, 2)))
}

func (n *noise) move(rng *rand.Rand) {
	switch colour := &n.colours[rng.IntN(len(n.colours))]; rng.IntN(6) {
	case 0:
		n.white.turn(rng)
	case 1:
		colour.time.turn(rng)
	case 2:
		colour.shape.turn(rng)
	case 3:
		colour.size.turn(rng)
	case 4:
		colour.size.turn(rng)
		colour.time.turn(rng)
	default:
		*colour = randomSection(rng)
	}
}

// move changes the poles or the dead time. The two can stand in for each other, so some moves change both.
func (p *path) move(rng *rand.Rand) {
	n := len(p.sections)
	k, other := rng.IntN(n), &p.sections[rng.IntN(n)]
	switch s := &p.sections[k]; rng.IntN(7) {
	case 0, 1:
		s.time.turn(rng)
	case 2:
		s.time.turn(rng)
		s.shape.turn(rng)
	case 3:
		s.time.turn(rng)
		p.delay += (1 + rng.IntN(2)*rng.IntN(4)) * (2*rng.IntN(2) - 1)
	case 4:
		p.sections = slices.Insert(p.sections, rng.IntN(n+1), randomSection(rng))
		p.delay += rng.IntN(3) - 1
	case 5:
		p.sections = slices.Delete(p.sections, k, k+1)
		p.delay += rng.IntN(3) - 1
	default:
		if s == other {
			*s = randomSection(rng)
		} else {
			s.time, s.shape, other.time, other.shape = other.time, other.shape, s.time, s.shape
		}
	}
}
