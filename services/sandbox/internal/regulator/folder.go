package regulator

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/pkg/sftp"
)

// folder is what a client sees: the inbox, and NAME.ack once NAME.sig has arrived.
// Receipts are kept apart, so the inbox holds only what was delivered.
type folder struct{ inbox, receipts string }

// local returns where a client's path lies. Cleaning it as an absolute path keeps
// it within the inbox.
func (f folder) local(name string) string {
	name = path.Clean("/" + name)
	if export, isReceipt := strings.CutSuffix(name, ".ack"); isReceipt {
		digest := sha256.Sum256([]byte(export))
		return filepath.Join(f.receipts, hex.EncodeToString(digest[:]))
	}
	return filepath.Join(f.inbox, filepath.FromSlash(name))
}

func (f folder) Fileread(r *sftp.Request) (io.ReaderAt, error) { return os.Open(f.local(r.Filepath)) }

func (f folder) Filewrite(r *sftp.Request) (io.WriterAt, error) {
	return os.OpenFile(f.local(r.Filepath), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
}

func (f folder) Filecmd(r *sftp.Request) error {
	switch r.Method {
	case "Remove":
		return os.Remove(f.local(r.Filepath))
	case "Rename":
		return f.rename(r.Filepath, r.Target)
	default:
		return sftp.ErrSSHFxOpUnsupported
	}
}

// rename refuses to replace a file, as the protocol says.
func (f folder) rename(from, to string) error {
	if _, err := os.Lstat(f.local(to)); err == nil {
		return fs.ErrExist
	}
	// The receipt comes first, so that a crash leaves no signature unanswered.
	if export, isSignature := strings.CutSuffix(to, ".sig"); isSignature {
		if err := os.WriteFile(f.local(export+".ack"), []byte("SBX-"+rand.Text()[:10]+"\n"), 0o600); err != nil {
			return err
		}
	}
	return os.Rename(f.local(from), f.local(to))
}

func (f folder) Filelist(r *sftp.Request) (sftp.ListerAt, error) {
	if r.Method != "List" {
		info, err := os.Stat(f.local(r.Filepath))
		return listing{info}, err
	}
	dir, err := os.Open(f.local(r.Filepath))
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	files, err := dir.Readdir(0)
	return listing(files), err
}

type listing []fs.FileInfo

func (l listing) ListAt(page []fs.FileInfo, offset int64) (int, error) {
	if offset >= int64(len(l)) {
		return 0, io.EOF
	}
	return copy(page, l[offset:]), nil
}
