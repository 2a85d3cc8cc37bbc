package sandbox

import (
	"context"
	"os"
	"path/filepath"

	"github.com/bonafide-trust/bonafide/services/sandbox/internal/regulator"
)

// The account that the regulator's SFTP server accepts.
const (
	SFTPUser     = regulator.User
	SFTPPassword = regulator.Password
)

// SFTPDir is where delivered files lie.
func (c Config) SFTPDir() string { return filepath.Join(c.Dir, "sftp") }

// SFTPHostKey returns the server's public key, which exists once the sandbox is ready.
func (c Config) SFTPHostKey() (string, error) {
	key, err := os.ReadFile(c.sftpHostKeyPath() + ".pub")
	return string(key), err
}

func (c Config) sftpHostKeyPath() string { return filepath.Join(c.Dir, "sftp-host-key") }

func (w *world) wireSFTP(ctx context.Context) error {
	server, err := regulator.New(regulator.Config{
		Slot: w.board.Slot("sftp"), Inbox: w.cfg.SFTPDir(), Receipts: filepath.Join(w.cfg.Dir, "sftp-receipts"), HostKeyPath: w.cfg.sftpHostKeyPath(),
	})
	if err != nil {
		return err
	}
	listener, err := w.cfg.Host.Listen(w.cfg.SFTPListen)
	if err != nil {
		return err
	}
	w.servers.Go(func() error { return server.Serve(ctx, listener) })
	return nil
}
