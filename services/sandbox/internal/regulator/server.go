// Package regulator stands in for a regulator's SFTP server. It takes files into
// one folder, and acknowledges each that comes with a signature.
package regulator

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"net"
	"os"
	"sync"

	"github.com/pkg/sftp"
	"golang.org/x/crypto/ssh"

	"github.com/bonafide-trust/bonafide/internal/durable"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/keyfile"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

// The one account.
const (
	User     = "bonafide"
	Password = "sandbox"
)

// Config says where a Server keeps things.
type Config struct {
	// Slot counts and holds connections.
	Slot            *switchboard.Slot
	Inbox, Receipts string
	// HostKeyPath keeps the host key. Its public half goes beside it, with .pub added.
	HostKeyPath string
}

// Server is the SFTP server.
type Server struct {
	slot   *switchboard.Slot
	ssh    *ssh.ServerConfig
	folder folder
}

// New returns a Server.
func New(cfg Config) (*Server, error) {
	private, err := keyfile.Ensure(cfg.HostKeyPath, func() (ed25519.PrivateKey, error) {
		_, private, err := ed25519.GenerateKey(rand.Reader)
		return private, err
	})
	if err != nil {
		return nil, err
	}
	hostKey, err := ssh.NewSignerFromKey(private)
	if err != nil {
		return nil, err
	}
	s := &Server{slot: cfg.Slot, folder: folder{inbox: cfg.Inbox, receipts: cfg.Receipts}, ssh: &ssh.ServerConfig{
		PasswordCallback: func(conn ssh.ConnMetadata, password []byte) (*ssh.Permissions, error) {
			if conn.User() != User || string(password) != Password {
				return nil, errors.New("wrong user or password")
			}
			return &ssh.Permissions{}, nil
		},
	}}
	s.ssh.AddHostKey(hostKey)
	return s, errors.Join(
		os.MkdirAll(cfg.Inbox, 0o700), os.MkdirAll(cfg.Receipts, 0o700),
		durable.WriteFile(cfg.HostKeyPath+".pub", ssh.MarshalAuthorizedKey(hostKey.PublicKey())),
	)
}

// Serve serves until ctx ends.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	var connections sync.WaitGroup
	defer connections.Wait()
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return nil
		}
		if err != nil {
			return err
		}
		connections.Go(func() { s.serveConn(ctx, conn) })
	}
}

func (s *Server) serveConn(ctx context.Context, conn net.Conn) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	if s.slot.Enter(ctx) == switchboard.Down {
		return
	}
	_, channels, requests, err := ssh.NewServerConn(conn, s.ssh)
	if err != nil {
		return
	}
	go ssh.DiscardRequests(requests)
	var sessions sync.WaitGroup
	defer sessions.Wait()
	for offered := range channels {
		if offered.ChannelType() != "session" {
			_ = offered.Reject(ssh.Prohibited, "only SFTP is served")
		} else if channel, requests, err := offered.Accept(); err == nil {
			sessions.Go(func() { s.serveSession(channel, requests) })
		}
	}
}

func (s *Server) serveSession(channel ssh.Channel, requests <-chan *ssh.Request) {
	defer func() { _ = channel.Close() }()
	for request := range requests {
		var subsystem struct{ Name string }
		wanted := request.Type == "subsystem" && ssh.Unmarshal(request.Payload, &subsystem) == nil && subsystem.Name == "sftp"
		if request.Reply(wanted, nil) == nil && wanted {
			go ssh.DiscardRequests(requests)
			_ = sftp.NewRequestServer(channel, sftp.Handlers{FileGet: s.folder, FilePut: s.folder, FileCmd: s.folder, FileList: s.folder}).Serve()
			return
		}
	}
}
