package stack

import (
	"cmp"
	"errors"
	"io/fs"
	"path/filepath"

	"github.com/bonafide-trust/bonafide/internal/stackfile"
	regulatorexporter "github.com/bonafide-trust/bonafide/services/regulator-exporter"
	"github.com/bonafide-trust/bonafide/services/sandbox"
)

func (s *stack) wireExporter() error {
	exporter := &s.settings.Exporter
	s.settings.Gateway.Upstreams.Exporter = urlOf(exporter.Listen)
	exporter.RegistryURL = cmp.Or(exporter.RegistryURL, urlOf(s.settings.Registry.Listen))
	if exporter.Signer.KeyPath == "" && exporter.Signer.PKCS11.Module == "" {
		exporter.Signer.KeyPath = filepath.Join(s.dir, stackfile.ExportKeyName)
		if _, err := regulatorexporter.CreateKeyFile(exporter.Signer.KeyPath); err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	if len(exporter.Targets) > 0 {
		return nil
	}
	hostKey, err := s.sandbox.SFTPHostKey()
	exporter.Targets = map[string]regulatorexporter.Target{"sandbox": {
		Address: s.sandbox.SFTPListen, HostKeys: []string{hostKey}, User: sandbox.SFTPUser, Password: sandbox.SFTPPassword, AwaitAck: true,
	}}
	return err
}
