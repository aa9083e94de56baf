package control

// A Diagnosis is what [Auto] or [Live] has found of a plant that keeps it from
// tracking well. All is well if the three flags are false.
type Diagnosis struct {
	// NoEffect tells that no input was seen to move a weighted output within ten
	// steps. The inputs may be far larger than their scale suggests, or act too
	// slowly for a tuner that works step by step: episodic tuning may succeed.
	NoEffect bool
	// UnstableZeros tells that inputs which made each next cost least would grow
	// without bound, as when a response starts the wrong way. The tuner settles
	// for a stable loop, with larger errors; episodic tuning may do better.
	UnstableZeros bool
	// ShortMemory tells that the plant depends on older outputs or inputs than the
	// law sees. The tuner makes the best of what the law does see.
	ShortMemory bool
	// DeadTime is the number of steps, beyond the usual one, before the inputs
	// first move the slowest output. The law needs as many past inputs.
	DeadTime int
}
