package plant

// A Brancher is a plant that can go back to the saved moment and on into another
// future. A planner needs this: if it could only repeat the saved noise, it
// would plan with knowledge of what is to come.
type Brancher interface {
	Rewinder
	// Branch is Restore, except that the noise from here on is drawn from seed.
	// A later Restore brings back the saved noise.
	Branch(seed uint64) error
}

func (s *simulator) Branch(seed uint64) error {
	err := s.Restore()
	s.noise.Reseed(seed)
	return err
}
