package stack

func (s *stack) wireReputation() error {
	s.settings.Gateway.Upstreams.Reputation = urlOf(s.settings.Reputation.Listen)
	return nil
}
