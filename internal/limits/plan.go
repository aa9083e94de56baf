package limits

// Limits on tree search.
const (
	Actions     = 10_000        // actions to choose from
	Horizon     = 10_000        // steps looked ahead
	PlanStates  = 16            // states of a planning problem given as equations
	Rollouts    = 1_000_000_000 // rollouts of one search
	Budgets     = 1_000         // budgets of rollouts in one file, times its planners
	Estimates   = 200_000       // budgets times planners times first actions
	SearchBytes = 2<<30 - 1     // memory that one search's tree might come to need
)
