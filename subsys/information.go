package subsys

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num"
)

const (
	// An eigenvalue of the information, scaled to a unit diagonal, that is
	// below flatEigenvalue belongs to a direction that the data do not see.
	flatEigenvalue = 1e-11
	// A quantity is undetermined if more than this share of its gradient lies
	// along such directions.
	flatShare = 1e-6
)

// information is the Fisher information F at a point, and what follows from it.
type information struct {
	fisher curvature
	values []float64 // of each quantity at the point
	errors []float64 // √(∇gᵀ·F⁻¹·∇g) for each quantity g (Theorem 1.4); NaN if undetermined

	seen   []int       // the entries of θ that some data bear on
	scales []float64   // √Fᵢᵢ for each entry of θ
	roots  [][]float64 // over seen: eigenvectors of the scaled F, over the roots of their eigenvalues
	flat   [][]float64 // over seen: its eigenvectors of eigenvalue zero
}

func newInformation(m *model, theta []float64) (*information, error) {
	o := newObjective(m)
	o.withDerived = true
	o.logLikelihood(theta)
	o.derive(true)
	o.differentiate()
	in := &information{fisher: o.curvature}
	if err := in.decompose(); err != nil {
		return nil, err
	}
	gradient := make([]float64, len(theta))
	for k := range m.quantities {
		o.gradient(gradient, k)
		in.values, in.errors = append(in.values, o.value(k)), append(in.errors, in.standardError(gradient))
	}
	return in, nil
}

func (in *information) decompose() error {
	if len(in.fisher.diagonal) == 0 {
		return nil
	}
	f := in.fisher.dense()
	for i := range in.fisher.diagonal {
		if !num.Finite(f.At(i, i)) {
			return errors.New("the Fisher information is not finite; the link must have a finite slope at the estimate")
		}
		if in.scales = append(in.scales, math.Sqrt(f.At(i, i))); in.scales[i] > 0 {
			in.seen = append(in.seen, i)
		}
	}
	if len(in.seen) == 0 {
		return nil
	}
	scaled := mat.NewSymDense(len(in.seen), nil)
	for a, i := range in.seen {
		for b, j := range in.seen[:a+1] {
			scaled.SetSym(a, b, f.At(i, j)/in.scales[i]/in.scales[j])
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(scaled, true) {
		return errors.New("the eigenvalues of the Fisher information did not converge")
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	for j, value := range eigen.Values(nil) {
		if vector := mat.Col(nil, j, &vectors); value < flatEigenvalue {
			in.flat = append(in.flat, vector)
		} else {
			floats.Scale(1/math.Sqrt(value), vector)
			in.roots = append(in.roots, vector)
		}
	}
	return nil
}

func (in *information) standardError(gradient []float64) float64 {
	for i, scale := range in.scales {
		if scale == 0 && gradient[i] != 0 {
			return math.NaN()
		}
	}
	scaled := make([]float64, len(in.seen))
	for a, i := range in.seen {
		scaled[a] = gradient[i] / in.scales[i]
	}
	length := func(vectors [][]float64) (norm float64) {
		for _, v := range vectors {
			norm = math.Hypot(norm, floats.Dot(v, scaled))
		}
		return norm
	}
	if length(in.flat) > flatShare*floats.Norm(scaled, 2) {
		return math.NaN()
	}
	return length(in.roots)
}

// confounded groups the entries of θ that the flat directions tie together. It
// uses the projection onto them, which does not depend on their basis.
func (in *information) confounded() [][]int {
	tied := func(a, b int) bool {
		sum := 0.0
		for _, v := range in.flat {
			sum += v[a] * v[b]
		}
		return math.Abs(sum) > flatShare*flatShare
	}
	var groups [][]int
	placed := make([]bool, len(in.seen))
	for first := range in.seen {
		if placed[first] || !tied(first, first) {
			continue
		}
		placed[first] = true
		var group []int
		for queue := []int{first}; len(queue) > 0; queue = queue[1:] {
			group = append(group, in.seen[queue[0]])
			for b := range in.seen {
				if !placed[b] && tied(queue[0], b) {
					placed[b], queue = true, append(queue, b)
				}
			}
		}
		groups = append(groups, group)
	}
	for i, scale := range in.scales {
		if scale == 0 {
			groups = append(groups, []int{i})
		}
	}
	return groups
}
