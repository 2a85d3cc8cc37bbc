package dropbox

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	errCrash = errors.New("the process dies here")
	// Many SFTP packets long.
	exportText = strings.Repeat("a row of the register\n", 20_000)
	both       = map[string]string{"e.csv": exportText, "e.csv.sig": "signature"}
)

func fileOf(name string) File {
	digest := sha256.Sum256([]byte(both[name]))
	return File{Name: name, Size: int64(len(both[name])), SHA256: digest[:], Open: func() (io.ReadCloser, error) {
		return io.NopCloser(strings.NewReader(both[name])), nil
	}}
}

// courier delivers one parcel, over as many attempts as it takes.
type courier struct {
	t      *testing.T
	cfg    Config
	parcel Parcel
}

func newCourier(t *testing.T, cfg Config) *courier {
	return &courier{t: t, cfg: cfg, parcel: Parcel{File: fileOf("e.csv"), Signature: fileOf("e.csv.sig")}}
}

// attempt dies on reaching crashAt, if that is set: before saving it or after.
func (c *courier) attempt(crashAt Phase, saved bool) (string, error) {
	target, err := New(c.cfg, "target")
	require.NoError(c.t, err)
	parcel := c.parcel
	parcel.Save = func(progress Progress) error {
		if progress.Phase != crashAt || saved {
			c.parcel.Progress = progress
		}
		if progress.Phase == crashAt {
			return errCrash
		}
		return nil
	}
	return target.Deliver(c.t.Context(), parcel)
}

func (c *courier) deliver() (string, error) { return c.attempt("", false) }

func (c *courier) mustDeliver() string {
	reference, err := c.deliver()
	require.NoError(c.t, err)
	return reference
}

func (c *courier) crash(at Phase, saved bool) {
	_, err := c.attempt(at, saved)
	require.ErrorIs(c.t, err, errCrash)
}

// take removes the files that match a pattern, as a receiver would, and returns them.
func (c *courier) take(pattern string) map[string]string {
	paths, err := filepath.Glob(filepath.Join(c.cfg.Folder, pattern))
	require.NoError(c.t, err)
	taken := map[string]string{}
	for _, path := range paths {
		content, err := os.ReadFile(path)
		require.NoError(c.t, err)
		require.NoError(c.t, os.Remove(path))
		taken[filepath.Base(path)] = string(content)
	}
	return taken
}

func (c *courier) put(name, content string) {
	require.NoError(c.t, os.WriteFile(filepath.Join(c.cfg.Folder, name), []byte(content), 0o644))
}

func TestACrashAnywhereDeliversEachFileOnce(t *testing.T) {
	server := startSSHD(t)
	for _, phase := range []Phase{Uploading, Staged, FilePlaced, Placed} {
		for _, saved := range []bool{false, true} {
			for _, collected := range []string{"nothing", "e.*"} {
				t.Run(fmt.Sprintf("%s saved=%t collected=%s", phase, saved, collected), func(t *testing.T) {
					c := newCourier(t, server.newFolder(t))
					c.crash(phase, saved)
					received := c.take(collected)
					if _, signed := received["e.csv.sig"]; signed {
						require.Contains(t, received, "e.csv", "the signature comes last")
					}
					c.mustDeliver()
					for name, content := range c.take("*") {
						require.NotContains(t, received, name, "delivered twice")
						received[name] = content
					}
					assert.Equal(t, both, received)
				})
			}
		}
	}
}

func TestDeliveryToOpenSSH(t *testing.T) {
	server := startSSHD(t)
	run := func(name string, test func(*testing.T, *courier)) {
		t.Run(name, func(t *testing.T) { test(t, newCourier(t, server.newFolder(t))) })
	}

	run("the reference says where the file lies", func(t *testing.T, c *courier) {
		assert.Equal(t, "sftp://"+c.cfg.Address+c.cfg.Folder+"/e.csv", c.mustDeliver())
		assert.Equal(t, both, c.take("*"))
	})
	run("an RSA host key, as ssh-keyscan prints it", func(t *testing.T, c *courier) {
		c.cfg.HostKeys = []string{"[127.0.0.1]:2222 " + server.rsaHostKey}
		c.mustDeliver()
		assert.Equal(t, both, c.take("*"))
	})
	run("another host key gets nothing", func(t *testing.T, c *courier) {
		c.cfg.HostKeys = startSSHD(t).config.HostKeys
		_, err := c.deliver()
		require.ErrorContains(t, err, "is not pinned")
		assert.Empty(t, c.take("*"))
	})
	run("a missing folder is named", func(t *testing.T, c *courier) {
		c.cfg.Folder += "/incoming"
		_, err := c.deliver()
		require.ErrorContains(t, err, "/incoming/")
	})
	run("half a file never has the real name", func(t *testing.T, c *courier) {
		c.parcel.File.Open = func() (io.ReadCloser, error) {
			return io.NopCloser(io.MultiReader(strings.NewReader(exportText[:100_000]), iotest.ErrReader(errCrash))), nil
		}
		_, err := c.deliver()
		require.ErrorIs(t, err, errCrash)
		assert.Empty(t, c.take("e.*"))

		c.parcel.File = fileOf("e.csv")
		c.mustDeliver()
		assert.Equal(t, both, c.take("*"))
	})
	run("the same file already there is success", func(t *testing.T, c *courier) {
		c.put("e.csv", exportText)
		c.mustDeliver()
		assert.Equal(t, both, c.take("*"))
	})
	run("a different file already there is kept", func(t *testing.T, c *courier) {
		c.put("e.csv", "theirs")
		_, err := c.deliver()
		require.ErrorContains(t, err, "already has a different")
		assert.Equal(t, map[string]string{"e.csv": "theirs"}, c.take("e.*"))
	})
	for _, phase := range []Phase{Staged, FilePlaced} {
		run("temporary files cleared away when "+string(phase)+" are sent again", func(t *testing.T, c *courier) {
			c.crash(phase, true)
			require.NotEmpty(t, c.take(".*.part"))
			_, err := c.deliver()
			require.ErrorContains(t, err, "removed a temporary file")
			c.mustDeliver()
			assert.Equal(t, both, c.take("*"))
		})
	}
	run("clearing away the oldest temporary file leaves no signature alone", func(t *testing.T, c *courier) {
		var byAge []string
		for _, file := range []*File{&c.parcel.File, &c.parcel.Signature} {
			file.Open = func() (io.ReadCloser, error) {
				byAge = append(byAge, file.Name)
				return fileOf(file.Name).Open()
			}
		}
		c.crash(Staged, true)
		require.Len(t, c.take("."+byAge[0]+"."+c.parcel.Progress.Stamp+".part"), 1)
		_, err := c.deliver()
		require.ErrorContains(t, err, "removed a temporary file")
		c.mustDeliver()
		assert.Equal(t, both, c.take("*"))
	})
	for _, phase := range []Phase{Staged, FilePlaced, Placed} {
		run("a folder corrected when "+string(phase)+" gets both files", func(t *testing.T, c *courier) {
			c.crash(phase, true)
			c.cfg = server.newFolder(t)
			c.mustDeliver()
			assert.Equal(t, both, c.take("*"))
		})
	}
	run("an acknowledgement is awaited without sending again", func(t *testing.T, c *courier) {
		c.cfg.AwaitAck = true
		_, err := c.deliver()
		require.ErrorContains(t, err, "has not yet written")
		assert.Equal(t, both, c.take("*"))

		c.put("e.csv.ack", "\ufeffREF-2027/0042\r\nThank you.\r\n")
		assert.Equal(t, "REF-2027/0042", c.mustDeliver())
		assert.Len(t, c.take("*"), 1)
	})
}
