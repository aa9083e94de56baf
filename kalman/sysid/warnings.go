package sysid

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num/linalg"
	"github.com/dither-control/dither/kalman"
	"github.com/dither-control/dither/kalman/internal/lagged"
)

// richness returns the order of persistent excitation of an input's changes: the
// number of independent patterns among their windows. A sine has two, and a step
// or noise as many as the window is wide.
func richness(logs []kalman.Data, input, width int) (patterns int) {
	d := changes(logs, input)
	if countMoves(d) < fewMoves { // a step near an end is in few windows
		return width
	}
	width = min(width, len(d)/2)
	mo := lagged.New([]kalman.Data{{Outputs: mat.NewDense(len(d), 1, d)}}, width)
	values := eigenvalues(mo.Covariance)
	floor := max(1e-4*slices.Max(values), 1e-9*linalg.Dot(d, d)/float64(len(d)))
	return floats.Count(func(v float64) bool { return v > floor }, values)
}

func eigenvalues(covariance mat.Matrix) []float64 {
	var eigen mat.EigenSym
	if !eigen.Factorize(linalg.Symmetric(covariance), false) {
		return []float64{0}
	}
	return eigen.Values(nil)
}

// InputWarnings says where the inputs of valid logs are too poor to determine a
// model of the given order, or react to the outputs as under feedback.
func InputWarnings(logs []kalman.Data, order int) []string {
	warnings := excitationWarnings(logs, order)
	units, err := measure(logs, 0)
	if err != nil || len(units.inputs) == 0 {
		return warnings // feedback cannot show in such logs
	}
	return append(warnings, findLinks(newComponents(excerpt(units.standardize(logs))).logs).warnings()...)
}

func excitationWarnings(logs []kalman.Data, order int) (warnings []string) {
	_, m, p := logs[0].Dims()
	need := max(3, 2*((order+p-1)/p))
	for j := range m {
		if patterns := richness(logs, j, max(4*need, min(100, totalRows(logs)/4))); patterns < need {
			warnings = append(warnings, fmt.Sprintf(
				"input %d is too poor for order %d: it is persistently exciting of order %d, and %d is needed, so the model holds only for inputs like this one; add steps or more frequencies",
				j+1, order, patterns, need))
		}
	}
	if m < 2 {
		return warnings
	}
	mo := lagged.New(logs, 1)
	var correlation mat.Dense
	correlation.Apply(func(i, j int, v float64) float64 {
		return v / math.Sqrt(mo.Covariance.At(i, i)*mo.Covariance.At(j, j)+math.SmallestNonzeroFloat64)
	}, mo.Covariance.Slice(0, m, 0, m))
	if slices.Min(eigenvalues(&correlation)) < 0.005 {
		warnings = append(warnings, "the inputs are too poor: some move together, so their effects cannot be told apart; move them one at a time")
	}
	return warnings
}

// warnings lists the reasons not to trust a result.
func (s *search) warnings(result *Result) []string {
	warnings := excitationWarnings(s.logs, result.Chosen.Order)
	if largest := linalg.SpectralRadius(result.Model.A); largest > 1+1e-6 {
		warnings = append(warnings, fmt.Sprintf("the model is unstable: it has a pole of size %.4f, so a simulation without feedback drifts away", largest))
	} else if largest > 1-0.5/float64(totalRows(s.logs)) {
		warnings = append(warnings, "the model is unstable or nearly so: its slowest pole does not settle within the log, so it acts as an integrator, and its steady-state gain is not known")
	}
	if s.hiddenPole > 0 {
		warnings = append(warnings, fmt.Sprintf("the plant may be unstable: the best predictor has a pole of size %.4f, and this stable model only approximates it; ask for a predictive model to get that one", s.hiddenPole))
	}
	warnings = append(warnings, s.feedbackWarnings()...)
	var poor []string
	for i, fit := range result.Chosen.HeldBack {
		if fit < 20 {
			poor = append(poor, fmt.Sprintf("output %d (%.0f%%)", i+1, fit))
		}
	}
	if len(poor) > 0 {
		warnings = append(warnings, "the model explains little, on held-back rows, of "+strings.Join(poor, ", "))
	}
	return warnings
}

func (s *search) feedbackWarnings() []string {
	if s.controlled() {
		return []string{"the inputs react to the outputs, as under feedback, so the model was chosen to predict this log rather than to simulate it; trust it only if the set point moved or a test signal was added"}
	}
	return s.links.warnings()
}

func (l links) warnings() []string {
	switch {
	case l.mirrored && !l.controlled:
		return []string{"an input and an output mirror each other within each row, as under feedback with a steady set point; if a controller was running, the log shows that and not the plant: move the set point or add a test signal, and rule out feedthrough"}
	case l.feedback:
		return []string{"the inputs seem to react to the outputs, as under feedback, which can bias the model; a test signal added to the input or the set point helps"}
	}
	return nil
}

// disagreement tallies, for each output, the differences between a model and its replicas.
func disagreement(m *model, replicas []*model, logs []kalman.Data) (tallies, error) {
	own, err := m.replay(logs)
	if err != nil {
		return nil, err
	}
	all := make(tallies, m.c.Rows)
	for _, replica := range replicas {
		other, err := replica.replay(logs)
		if err != nil {
			return nil, err
		}
		all.merge(differences(own, other))
	}
	return all, nil
}

// shortLogWarnings names the outputs whose model depends much on which rows were
// fitted. The replicas of an excerpt say nothing of a model of all the logs' rows.
func (s *search) shortLogWarnings(final *model, chosen *trial) ([]string, error) {
	const tolerable = 0.1 // as a share of an output's spread
	if chosen.predictive || s.excerpted {
		return nil, nil
	}
	outputs, err := disagreement(final, chosen.models, s.logs)
	if err != nil {
		return nil, err
	}
	unsure := outputs.over(tolerable)
	if unsure == "" {
		return nil, nil
	}
	return []string{"the log is too short to pin the model down: leaving out a quarter of the rows moves the simulation of " +
		unsure + " of its spread; log for longer, or move the inputs further"}, nil
}

// over names the outputs whose differences exceed a share of their spread, and by how much they differ.
func (ts tallies) over(tolerable float64) string {
	var names []string
	for i, difference := range ts {
		if size := difference.rms(); size > tolerable {
			names = append(names, fmt.Sprintf("output %d by %.0f%%", i+1, 100*size))
		}
	}
	return strings.Join(names, ", ")
}
