package stack

import "github.com/bonafide-trust/bonafide/services/sandbox"

func (s *stack) wireEIDV() error {
	s.settings.Gateway.Upstreams.EIDV = urlOf(s.settings.EIDV.Listen)
	s.settings.EIDV.FillUnbound(s.sandbox.EIDVURL, sandbox.EIDVToken)
	return nil
}
