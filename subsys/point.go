package subsys

// complexStep is small enough beside a parameter in any units.
const complexStep = 1e-60

// A point holds the quantities of a model at one θ, and their gradients.
type point struct {
	*model
	theta  []complex128
	values []complex128 // of each quantity
	// jacobian has a row for each quantity from the system's first on: h′(θ),
	// and then the gradients of the derived quantities.
	jacobian    [][]float64
	withDerived bool // derived quantities are left out unless this is set
}

func newPoint(m *model) point {
	p := point{model: m, theta: make([]complex128, len(m.free)), values: make([]complex128, len(m.quantities))}
	for range m.quantities[m.system().first:] {
		p.jacobian = append(p.jacobian, make([]float64, len(m.free)))
	}
	return p
}

func (p *point) moveTo(theta []float64) {
	for i, x := range theta {
		p.theta[i] = complex(x, 0)
	}
	for i := range p.blocks {
		p.fill(&p.blocks[i])
	}
	p.follow()
}

// value returns quantity k.
func (p *point) value(k int) float64 { return p.quantities[k].snap(real(p.values[k])) }

// fill sets the quantities of a block that are not linked.
func (p *point) fill(b *block) {
	var total complex128
	for k := b.first; k < b.end; k++ {
		if q := &p.quantities[k]; q.slot == knownSlot {
			p.values[k] = complex(q.value, 0)
		} else if q.slot != linkedSlot {
			p.values[k] = p.theta[q.slot]
			total += p.values[k]
		}
	}
	for k := b.first; b.weighted && k < b.end; k++ {
		p.values[k] /= total
	}
}

// follow sets the quantities that follow from those of the parts.
func (p *point) follow() {
	b := p.system()
	system, parts := p.values[b.first:b.end:b.end], p.values[:b.first:b.first]
	if p.link != nil {
		p.link(system, parts)
	}
	p.fill(b)
	for i := 0; p.withDerived && i < len(p.derived); i++ {
		p.values[b.end+i] = p.derived[i].Value(system, parts)
	}
}

// differentiate fills the Jacobian, with one complex step for each entry of θ.
func (p *point) differentiate() {
	first := p.system().first
	for i, x := range p.theta {
		b := &p.blocks[p.quantities[p.free[i]].block]
		p.theta[i] = complex(real(x), complexStep)
		p.fill(b)
		p.follow()
		for row := range p.jacobian {
			p.jacobian[row][i] = imag(p.values[first+row]) / complexStep
		}
		p.theta[i] = x
		p.fill(b)
	}
	p.follow()
}

// gradient sets dst to that of quantity k. Unless k belongs to a part, the
// point must have been differentiated.
func (p *point) gradient(dst []float64, k int) {
	if row := k - p.system().first; row >= 0 {
		copy(dst, p.jacobian[row])
		return
	}
	clear(dst)
	q := &p.quantities[k]
	if q.slot == knownSlot {
		return
	}
	dst[q.slot] = 1
	if b := &p.blocks[q.block]; b.weighted {
		var total float64
		for _, weight := range p.theta[b.from:b.to] {
			total += real(weight)
		}
		for i := b.from; i < b.to; i++ {
			dst[i] = (dst[i] - real(p.values[k])) / total
		}
	}
}
