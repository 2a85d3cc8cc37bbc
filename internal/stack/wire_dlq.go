package stack

func (s *stack) wireDLQ() error {
	dlq := &s.settings.DLQ
	s.settings.Gateway.Upstreams.DLQ = urlOf(dlq.Listen)
	dlq.IdentityURL, dlq.EIDVURL = urlOf(s.settings.Identity.Listen), urlOf(s.settings.EIDV.Listen)
	return nil
}
