package stack

func (s *stack) wireEIDV() error {
	s.settings.Gateway.Upstreams.EIDV = urlOf(s.settings.EIDV.Listen)
	return nil
}
