package lqr

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num/linalg"
)

const (
	// softening is the share by which the weights are raised for the first gain.
	softening = 1e-6
	// Newton's method ends after maxNewtonSteps, or after maxStalls in a row
	// that fail to halve the least residual, once that is within acceptable.
	maxNewtonSteps = 100
	maxStalls      = 3
	acceptable     = 1e-6
)

var (
	errIllConditioned = errors.New("the Riccati equation is too ill-conditioned to solve in double precision; " +
		"the inputs barely reach some unstable mode")
	errFreeInput = fmt.Errorf("%w: some combination of inputs costs nothing and changes no cost; "+
		"make the input weight positive definite", ErrDegenerate)
)

// solve finds the stabilising solution in two stages. Doubling solves a
// neighbouring problem with positive definite weights, which has a solution
// whenever the plant can be stabilised. From that stabilising gain, Newton's
// method converges on the problem as given, singular weights and all.
func solve(p Problem, time timeBase) (*Regulator, error) {
	first, ok := firstRegulator(p, time)
	if !ok {
		return nil, whyUnstable(p, time)
	}
	best, err := refine(p, first, time)
	if err != nil {
		return nil, err
	}
	best.Poles = poles(p.closedLoop(best.Gain), time)
	if best.Poles == nil {
		return nil, errIllConditioned
	}
	// Without a stabilising solution, each Newton step halves some pole's margin.
	margin := time.margin(best.Poles[0])
	if math.Abs(margin) < 1e-6*time.rate(first.Poles) && margin < time.margin(first.Poles[0])/100 {
		return nil, fmt.Errorf("%w: the least cost leaves a pole at %s, on the stability boundary; "+
			"give every state and input some weight", ErrDegenerate, formatPole(best.Poles[0]))
	}
	if margin <= 0 || best.Residual > acceptable {
		return nil, whyUnstable(p, time)
	}
	return best, nil
}

// firstRegulator returns the regulator for slightly raised weights, if it is stable.
func firstRegulator(p Problem, time timeBase) (*Regulator, bool) {
	p.Q = soften(p.Q, p.Q)
	p.R = time.softened(p)
	// The change of input u = v − R⁻¹Nᵀx removes the cross term.
	rn, okN := solveDefinite(p.R, p.N.T())
	rb, okB := solveDefinite(p.R, p.B.T())
	if !okN || !okB {
		return nil, false
	}
	start, ok := time.pencil(pencil{a: p.closedLoop(rn), g: linalg.Symmetric(product(p.B, rb)), h: p.closedLoopWeight(rn)})
	if !ok {
		return nil, false
	}
	riccati, ok := start.double()
	if !ok {
		return nil, false
	}
	k, ok := time.gain(p, riccati)
	if !ok {
		return nil, false
	}
	closed := poles(p.closedLoop(k), time)
	stable := closed != nil && time.margin(closed[0]) > 1e-13*time.rate(closed)
	return &Regulator{Gain: k, Riccati: riccati, Poles: closed}, stable
}

// soften raises the diagonal of w by a small share of the diagonal of size.
// Where that is zero it takes the largest entry, and failing that 1.
func soften(w *mat.SymDense, size mat.Matrix) *mat.SymDense {
	soft := linalg.Symmetric(w)
	largest := mat.Max(size)
	for i := range soft.SymmetricDim() {
		soft.SetSym(i, i, w.At(i, i)+softening*cmp.Or(max(size.At(i, i), 0), largest, 1))
	}
	return soft
}

// refine is Newton's method (Kleinman, 1968; Hewer, 1971) in correction form:
// the step in P solves the closed loop's Lyapunov equation for the residual.
// It returns the iterate with the least residual.
func refine(p Problem, first *Regulator, time timeBase) (*Regulator, error) {
	best := &Regulator{Residual: math.Inf(1)}
	riccati, k := first.Riccati, first.Gain
	left, _ := time.residual(p, riccati, k)
	for step, stalls := 0, 0; step < maxNewtonSteps && stalls < maxStalls; step++ {
		correction, err := lyapunov(p.closedLoop(k), left, time)
		if err != nil {
			break
		}
		riccati = linalg.Symmetric(sum(riccati, correction))
		if norm(riccati) < 1e-14*norm(first.Riccati) {
			riccati.Zero() // only an exact zero has a small residual relative to itself
		}
		var ok bool
		if k, ok = time.gain(p, riccati); !ok {
			return nil, errFreeInput
		}
		var residual float64
		left, residual = time.residual(p, riccati, k)
		if stalls++; residual < best.Residual/2 || best.Residual > acceptable {
			stalls = 0
		}
		if residual < best.Residual {
			best = &Regulator{Gain: k, Riccati: riccati, Residual: residual}
		}
	}
	if best.Gain == nil {
		return nil, whyUnstable(p, time)
	}
	return best, nil
}

// poles returns the eigenvalues of a, least stable first, or nil if they cannot be found.
func poles(a mat.Matrix, time timeBase) []complex128 {
	values := linalg.Eigenvalues(a)
	slices.SortStableFunc(values, func(x, y complex128) int {
		return cmp.Compare(time.margin(x), time.margin(y))
	})
	return values
}
