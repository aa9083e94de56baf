package limits

// Limits on estimating a system and its parts.
const (
	PartParameters  = 1_000      // parameters of all the parts, each copy counted; also categories of one source
	VectorLength    = 20         // values in one multivariate observation
	Trials          = 1e15       // any one count of trials or events
	BootstrapValues = 20_000_000 // resamples times estimated quantities
)
