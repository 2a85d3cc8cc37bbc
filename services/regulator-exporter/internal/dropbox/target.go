// Package dropbox puts an export and its signature in a regulator's SFTP folder,
// whole and once.
package dropbox

import (
	"context"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/pkg/sftp"
	"golang.org/x/crypto/ssh"

	"github.com/bonafide-trust/bonafide/pkg/config"
)

// silence is how long a server may neither send nor take anything.
const silence = 20 * time.Second

// Config describes a target.
type Config struct {
	Address        string        `koanf:"address" help:"The SFTP server, as host or host:port."`
	HostKeys       []string      `koanf:"host_keys" help:"The server's public keys, each as in a .pub file or as ssh-keyscan prints it. Any other is refused."`
	User           string        `koanf:"user" help:"The account to log in as."`
	PrivateKeyPath string        `koanf:"private_key_path" help:"The account's SSH private key, without a passphrase."`
	Password       config.Secret `koanf:"password" help:"The account's password, if it has no key or needs both. It also answers a keyboard-interactive prompt."`
	Folder         string        `koanf:"folder" help:"Where the files go. It must exist. The default is the account's home."`
	AwaitAck       bool          `koanf:"await_ack" help:"The receiver answers with a file named as the export plus .ack, and the export is not delivered until it has."`
}

// Target is a folder on an SFTP server.
type Target struct {
	address, folder string
	awaitAck        bool
	ssh             ssh.ClientConfig
}

// New checks a target's settings, which are named under prefix.
func New(cfg Config, prefix string) (*Target, error) {
	t := &Target{address: cfg.Address, folder: cfg.Folder, awaitAck: cfg.AwaitAck, ssh: ssh.ClientConfig{User: cfg.User}}
	if _, _, err := net.SplitHostPort(cfg.Address); err != nil {
		t.address = net.JoinHostPort(strings.Trim(cfg.Address, "[]"), "22")
	}
	switch {
	case cfg.Address == "":
		return nil, config.Missing(prefix + ".address")
	case strings.ContainsAny(cfg.Address, "/@ "):
		return nil, config.Invalid(prefix+".address", "must be host or host:port")
	case len(cfg.HostKeys) == 0:
		return nil, config.Missing(prefix + ".host_keys")
	case cfg.User == "":
		return nil, config.Missing(prefix + ".user")
	case cfg.PrivateKeyPath == "" && cfg.Password == "":
		return nil, config.Invalid(prefix+".private_key_path", "or %s.password is required", prefix)
	}
	if err := t.pin(cfg.HostKeys); err != nil {
		return nil, config.Invalid(prefix+".host_keys", "must be public keys such as ssh-ed25519 AAAAC3Nz…")
	}
	if cfg.PrivateKeyPath != "" {
		key, err := readPrivateKey(cfg.PrivateKeyPath)
		if err != nil {
			return nil, config.Invalid(prefix+".private_key_path", "cannot be used: %v", err)
		}
		t.ssh.Auth = append(t.ssh.Auth, ssh.PublicKeys(key))
	}
	if cfg.Password != "" {
		t.ssh.Auth = append(t.ssh.Auth, ssh.Password(cfg.Password.Reveal()), ssh.KeyboardInteractive(answerWith(cfg.Password)))
	}
	return t, nil
}

// answerWith serves a server that asks for the password by a prompt, as one that uses PAM does.
func answerWith(password config.Secret) ssh.KeyboardInteractiveChallenge {
	return func(_, _ string, questions []string, echoes []bool) ([]string, error) {
		switch {
		case len(questions) == 0:
			return nil, nil
		case len(questions) > 1 || echoes[0]:
			return nil, fmt.Errorf("the server asks for more than a password: %q", questions)
		}
		return []string{password.Reveal()}, nil
	}
}

func readPrivateKey(path string) (ssh.Signer, error) {
	text, err := os.ReadFile(path) //nolint:gosec // The operator chooses the path.
	if err != nil {
		return nil, err
	}
	return ssh.ParsePrivateKey(text)
}

func (t *Target) pin(hostKeys []string) error {
	var pinned []string
	for _, line := range hostKeys {
		// A host's name before the key is read as an option, and ignored.
		key, _, _, _, err := ssh.ParseAuthorizedKey([]byte(line))
		if err != nil {
			return err
		}
		pinned = append(pinned, ssh.FingerprintSHA256(key))
		// A server has keys of several types, and must be asked for one that we know.
		if key.Type() == ssh.KeyAlgoRSA {
			t.ssh.HostKeyAlgorithms = append(t.ssh.HostKeyAlgorithms, ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSASHA256)
		} else {
			t.ssh.HostKeyAlgorithms = append(t.ssh.HostKeyAlgorithms, key.Type())
		}
	}
	t.ssh.HostKeyCallback = func(_ string, _ net.Addr, key ssh.PublicKey) error {
		if shown := ssh.FingerprintSHA256(key); !slices.Contains(pinned, shown) {
			return fmt.Errorf("the server's host key %s is not pinned", shown)
		}
		return nil
	}
	return nil
}

// connect lends use a session, and hangs up when it returns or ctx ends.
func (t *Target) connect(ctx context.Context, use func(*sftp.Client) error) error {
	conn, err := (&net.Dialer{Timeout: silence}).DialContext(ctx, "tcp", t.address)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	secured, channels, requests, err := ssh.NewClientConn(impatientConn{conn}, t.address, &t.ssh)
	if err != nil {
		return err
	}
	client, err := sftp.NewClient(ssh.NewClient(secured, channels, requests))
	if err != nil {
		return fmt.Errorf("start SFTP: %w", err)
	}
	return use(client)
}

// impatientConn fails once nothing has moved in either direction for a while.
type impatientConn struct{ net.Conn }

func (c impatientConn) Read(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(silence))
	return c.Conn.Read(p)
}

func (c impatientConn) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(silence))
	return c.Conn.Write(p)
}
