package dropbox

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/pem"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/crypto/ssh"
)

const sshdPath = "/usr/sbin/sshd"

// sshd is OpenSSH's server on loopback. It admits the test's own account, by a
// key that the test makes.
type sshd struct {
	// config logs in, and pins the Ed25519 host key.
	config     Config
	rsaHostKey string
	dir        string
}

func startSSHD(t *testing.T) *sshd {
	if _, err := os.Stat(sshdPath); err != nil {
		t.Skip("OpenSSH's server is not installed")
	}
	account, err := user.Current()
	require.NoError(t, err)
	if os.Getuid() == 0 {
		// Run by root, sshd needs this empty folder, which its system service would make.
		require.NoError(t, os.MkdirAll("/run/sshd", 0o755))
	}
	s := &sshd{dir: t.TempDir()}
	t.Cleanup(func() {
		if log, _ := os.ReadFile(filepath.Join(s.dir, "log")); t.Failed() {
			t.Logf("the log of sshd:\n%s", log)
		}
	})

	_, edKey, _ := ed25519.GenerateKey(rand.Reader)
	_, clientKey, _ := ed25519.GenerateKey(rand.Reader)
	rsaKey, _ := rsa.GenerateKey(rand.Reader, 2048)
	// Go would pick this one, which is never pinned.
	ecKey, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	s.writeKey(t, "ecdsa", ecKey)
	s.rsaHostKey = s.writeKey(t, "rsa", rsaKey)
	s.write(t, "authorized_keys", s.writeKey(t, "client", clientKey))
	s.write(t, "sshd_config", strings.ReplaceAll(`
		HostKey DIR/ecdsa
		HostKey DIR/ed25519
		HostKey DIR/rsa
		AuthorizedKeysFile DIR/authorized_keys
		StrictModes no
		PasswordAuthentication no
		KbdInteractiveAuthentication no
		Subsystem sftp internal-sftp
		`, "DIR", s.dir))
	s.config = Config{HostKeys: []string{s.writeKey(t, "ed25519", edKey)}, User: account.Username, PrivateKeyPath: filepath.Join(s.dir, "client")}
	s.config.Address = s.listen(t)
	return s
}

// listen plays inetd, so the port is ours before any server runs.
func (s *sshd) listen(t *testing.T) string {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	var running sync.WaitGroup
	t.Cleanup(func() {
		_ = listener.Close()
		running.Wait()
	})
	running.Go(func() {
		for conn, err := listener.AcceptTCP(); err == nil; conn, err = listener.AcceptTCP() {
			socket, _ := conn.File()
			_ = conn.Close()
			server := exec.CommandContext(t.Context(), sshdPath, "-i", "-E", filepath.Join(s.dir, "log"), "-f", filepath.Join(s.dir, "sshd_config"))
			server.Stdin, server.Stdout = socket, socket
			running.Go(func() {
				defer socket.Close()
				_ = server.Run()
			})
		}
	})
	return listener.Addr().String()
}

func (s *sshd) write(t *testing.T, name, content string) {
	require.NoError(t, os.WriteFile(filepath.Join(s.dir, name), []byte(content), 0o600))
}

// writeKey writes a private key, and returns its public half.
func (s *sshd) writeKey(t *testing.T, name string, key crypto.Signer) string {
	block, err := ssh.MarshalPrivateKey(key, "")
	require.NoError(t, err)
	s.write(t, name, string(pem.EncodeToMemory(block)))
	public, err := ssh.NewPublicKey(key.Public())
	require.NoError(t, err)
	return string(ssh.MarshalAuthorizedKey(public))
}

// newFolder returns settings for an empty folder on the server.
func (s *sshd) newFolder(t *testing.T) Config {
	cfg := s.config
	cfg.Folder = filepath.Join(s.dir, rand.Text())
	require.NoError(t, os.Mkdir(cfg.Folder, 0o700))
	return cfg
}
