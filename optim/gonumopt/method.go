// Package gonumopt lets gonum's optimize.Minimize run any optim.Optimizer.
package gonumopt

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"github.com/dither-control/dither/optim"
)

// reports is the most major iterations in a run. It is below the 100 without
// progress after which gonum's default test, which noise misleads, ends a run.
const reports = 50

// Method is an [optimize.Method]. Now and then, and at the end, it measures the
// optimizer's estimate and reports that as a major iteration; these evaluations
// add at most 50 to the budget. gonum's functions are real, so an optimizer that
// takes a complex step fails.
type Method struct {
	// New builds the optimizer, from the start that optimize.Minimize was given.
	New func(start []float64) (optim.Optimizer, error)
	// Budget is the most measurements that the optimizer may take.
	Budget int

	hasGradient bool
	status      optimize.Status
	err         error
}

// Uses accepts a gradient if the problem has one. It is evaluated only for an
// optimizer that asks.
func (m *Method) Uses(has optimize.Available) (optimize.Available, error) {
	m.hasGradient = has.Grad
	return optimize.Available{Grad: has.Grad}, nil
}

// Init prepares a run. The optimizers are sequential, so it asks for one task.
func (m *Method) Init(_, _ int) int {
	m.status, m.err = optimize.NotTerminated, nil
	return 1
}

// Status returns why the last run ended.
func (m *Method) Status() (optimize.Status, error) { return m.status, m.err }

// Run runs the search over gonum's channels.
func (m *Method) Run(operations chan<- optimize.Task, results <-chan optimize.Task, tasks []optimize.Task) {
	c := conversation{operations: operations, results: results, task: tasks[0]}
	m.status, m.err = m.search(&c)
	if !c.over {
		c.send(optimize.MethodDone)
	}
	for range results { // gonum wants them drained before operations is closed
	}
	close(operations)
}

func (m *Method) search(c *conversation) (optimize.Status, error) {
	if m.New == nil || m.Budget < 1 {
		return optimize.Failure, errors.New("gonumopt: Method needs New and a positive Budget")
	}
	optimizer, err := m.New(slices.Clone(c.task.X))
	if err != nil {
		return optimize.Failure, err
	}
	stopper, _ := optimizer.(optim.Stopper)
	period := (m.Budget-1)/reports + 1
	for n := 1; n <= m.Budget && !c.over; n++ {
		q := optimizer.Ask()
		if q.Imag != nil || q.Gradient && !m.hasGradient {
			return optimize.Failure, errors.New("gonumopt: the optimizer needs a complex step or a gradient that the problem does not have")
		}
		if c.evaluate(q.X, q.Gradient); c.over {
			break
		}
		optimizer.Tell(optim.Measurement{Loss: c.task.F, Gradient: c.task.Gradient})
		stopped := stopper != nil && stopper.Stop() != ""
		if n%period == 0 || n == m.Budget || stopped {
			c.report(optimizer.Estimate())
		}
		if stopped {
			return statusOf(stopper.Stop())
		}
	}
	return optimize.FunctionEvaluationLimit, nil
}

func statusOf(stop optim.Stop) (optimize.Status, error) {
	switch stop {
	case optim.StopConverged:
		return optimize.MethodConverge, nil
	case optim.StopBudget:
		return optimize.FunctionEvaluationLimit, nil
	default:
		return optimize.Failure, errors.New("gonumopt: the search stopped: " + string(stop))
	}
}

// A conversation passes one task to gonum and back until gonum ends the run.
type conversation struct {
	operations chan<- optimize.Task
	results    <-chan optimize.Task
	task       optimize.Task
	over       bool
}

func (c *conversation) send(op optimize.Operation) {
	c.task.Op = op
	c.operations <- c.task
	c.over = (<-c.results).Op == optimize.PostIteration
}

func (c *conversation) evaluate(x []float64, gradient bool) {
	copy(c.task.X, x)
	op := optimize.FuncEvaluation
	if gradient {
		op |= optimize.GradEvaluation
	}
	c.send(op)
}

func (c *conversation) report(estimate []float64) {
	if c.evaluate(estimate, false); !c.over {
		c.task.Gradient = nil // it belongs to an earlier point
		c.send(optimize.MajorIteration)
	}
}
