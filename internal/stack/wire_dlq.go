package stack

func (s *stack) wireDLQ() error {
	s.settings.Gateway.Upstreams.DLQ = urlOf(s.settings.DLQ.Listen)
	return nil
}
