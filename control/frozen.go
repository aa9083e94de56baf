package control

// Frozen is the tuner that changes nothing: it runs the controller as it is.
type Frozen struct{}

// Start implements [Tuner].
func (Frozen) Start(*Trial, uint64) error { return nil }

// Step implements [Tuner].
func (Frozen) Step(t *Trial) error {
	t.Actor.Act(t.U, t.Controller.Parameters)
	_, err := t.Measure(t.U)
	return err
}
