package stack

func (s *stack) wireExporter() error {
	s.settings.Gateway.Upstreams.Exporter = urlOf(s.settings.Exporter.Listen)
	return nil
}
