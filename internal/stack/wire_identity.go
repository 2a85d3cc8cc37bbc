package stack

func (s *stack) wireIdentity() error {
	s.settings.Gateway.Upstreams.Identity = urlOf(s.settings.Identity.Listen)
	return nil
}
