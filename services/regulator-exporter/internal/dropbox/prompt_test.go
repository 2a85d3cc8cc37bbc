package dropbox

import (
	"crypto/ed25519"
	"errors"
	"net"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/crypto/ssh"
)

// logInByPrompt logs in to a server that has no other method. As OpenSSH does with PAM, it
// ends with a round of no questions.
func logInByPrompt(t *testing.T, questions ...string) error {
	hostKey, err := ssh.NewSignerFromKey(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)))
	require.NoError(t, err)
	server := &ssh.ServerConfig{KeyboardInteractiveCallback: func(_ ssh.ConnMetadata, ask ssh.KeyboardInteractiveChallenge) (*ssh.Permissions, error) {
		if answers, err := ask("", "", questions, make([]bool, len(questions))); err != nil || !slices.Equal(answers, []string{"secret"}) {
			return nil, errors.New("wrong password")
		}
		_, err := ask("", "", nil, nil)
		return nil, err
	}}
	server.AddHostKey(hostKey)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { _ = listener.Close() }()
	go func() {
		if conn, err := listener.Accept(); err == nil {
			defer conn.Close()
			_, _, _, _ = ssh.NewServerConn(conn, server)
		}
	}()

	pinned := string(ssh.MarshalAuthorizedKey(hostKey.PublicKey()))
	target, err := New(Config{Address: listener.Addr().String(), HostKeys: []string{pinned}, User: "bonafide", Password: "secret"}, "target")
	require.NoError(t, err)
	client, err := ssh.Dial("tcp", target.address, &target.ssh)
	if err == nil {
		_ = client.Close()
	}
	return err
}

func TestAPasswordIsGivenAtAPrompt(t *testing.T) {
	assert.NoError(t, logInByPrompt(t, "Password: "))
	assert.ErrorContains(t, logInByPrompt(t, "Password: ", "Verification code: "), "Verification code")
}
