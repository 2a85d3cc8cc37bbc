package dropbox

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"

	"github.com/pkg/sftp"
)

// Phase is how far a delivery is known to have got.
type Phase string

// The phases, in order. Each is saved before the next action is taken, so at most
// one rename is ever in doubt, and whether its temporary file is still there
// settles it, even if the receiver has since taken the renamed one away.
const (
	// Uploading may have left partial files under temporary names.
	Uploading Phase = "UPLOADING"
	// Staged has both files whole, under temporary names.
	Staged Phase = "STAGED"
	// FilePlaced has renamed the export.
	FilePlaced Phase = "FILE_PLACED"
	// Placed has renamed the signature too.
	Placed Phase = "PLACED"
)

// Progress is what one attempt leaves for the next. It is zero before the first.
type Progress struct {
	// Destination is the account, server and folder that the rest is true of.
	Destination string
	Phase       Phase
	// Stamp sets one upload's temporary names apart, so that an attempt that has
	// been given up for dead cannot write into another's files.
	Stamp string
}

// File is something to deliver.
type File struct {
	Name   string
	Size   int64
	SHA256 []byte
	Open   func() (io.ReadCloser, error)
}

// Parcel is an export with its signature, and the record of their delivery.
type Parcel struct {
	File, Signature File
	Progress        Progress
	// Save makes progress durable. If it fails, the attempt goes no further.
	Save func(Progress) error
}

// Deliver takes a parcel from where it had got to its end, and returns the
// acknowledgement reference.
func (t *Target) Deliver(ctx context.Context, parcel Parcel) (reference string, err error) {
	if destination := t.ssh.User + "@" + t.address + ":" + path.Clean(t.folder); parcel.Progress.Destination != destination {
		parcel.Progress = Progress{Destination: destination}
	}
	err = t.connect(ctx, func(client *sftp.Client) error {
		d := &delivery{Parcel: parcel, client: client, folder: t.folder}
		if err := d.run(); err != nil {
			return err
		}
		if t.awaitAck {
			reference, err = d.acknowledgement(ctx)
			return err
		}
		reference = "sftp://" + t.address + path.Join("/", d.final(d.File))
		return nil
	})
	return reference, err
}

type delivery struct {
	Parcel
	client *sftp.Client
	folder string
}

func (d *delivery) final(file File) string { return path.Join(d.folder, file.Name) }

func (d *delivery) temporary(file File) string {
	return path.Join(d.folder, "."+file.Name+"."+d.Progress.Stamp+".part")
}

func (d *delivery) run() error {
	for d.Progress.Phase != Placed {
		var err error
		switch d.Progress.Phase {
		case Staged:
			err = d.placeFile()
		case FilePlaced:
			err = d.placeSignature()
		default:
			err = d.stage()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *delivery) reach(phase Phase) error {
	d.Progress.Phase = phase
	return d.Save(d.Progress)
}

func (d *delivery) stage() error {
	if d.Progress.Stamp != "" {
		// What an earlier attempt left is only litter.
		_ = d.client.Remove(d.temporary(d.File))
		_ = d.client.Remove(d.temporary(d.Signature))
	}
	d.Progress.Stamp = rand.Text()[:8]
	if err := d.reach(Uploading); err != nil {
		return err
	}
	// The signature is the older, so a receiver that clears files away by age cannot
	// take the export and leave it, which placeFile would mistake for a rename.
	for _, file := range []File{d.Signature, d.File} {
		if err := d.upload(file); err != nil {
			return err
		}
	}
	return d.reach(Staged)
}

func (d *delivery) placeFile() error {
	// We do not touch the signature before the next phase. If it is gone, the receiver
	// has cleared temporary files away, and a missing export proves no rename.
	intact, err := d.exists(d.temporary(d.Signature))
	if err != nil {
		return err
	}
	if !intact {
		return d.sweptAway()
	}
	if err := d.place(d.File); err != nil {
		return err
	}
	return d.reach(FilePlaced)
}

func (d *delivery) placeSignature() error {
	lost, err := d.signatureLost()
	if err != nil {
		return err
	}
	if lost {
		// Starting again finds the export in place, and adds only the signature.
		return d.sweptAway()
	}
	if err := d.place(d.Signature); err != nil {
		return err
	}
	return d.reach(Placed)
}

// signatureLost reports whether the export lies there with no signature under
// either name.
func (d *delivery) signatureLost() (bool, error) {
	for _, name := range []string{d.temporary(d.Signature), d.final(d.Signature)} {
		if found, err := d.exists(name); err != nil || found {
			return false, err
		}
	}
	return d.exists(d.final(d.File))
}

func (d *delivery) sweptAway() error {
	return errors.Join(errors.New("the receiver removed a temporary file before it was renamed"), d.reach(Uploading))
}

func (d *delivery) upload(file File) error {
	content, err := file.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	name := d.temporary(file)
	remote, err := d.client.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return fmt.Errorf("create %s: %w", name, err)
	}
	_, err = remote.ReadFromWithConcurrency(content, 0)
	if _, canSync := d.client.HasExtension("fsync@openssh.com"); canSync && err == nil {
		err = remote.Sync()
	}
	if err := errors.Join(err, remote.Close()); err != nil {
		return fmt.Errorf("write %s: %w", name, err)
	}
	info, err := d.client.Stat(name)
	if err != nil {
		return fmt.Errorf("check %s: %w", name, err)
	}
	if info.Size() != file.Size {
		return fmt.Errorf("the server has %d bytes of %s, and was sent %d", info.Size(), name, file.Size)
	}
	return nil
}

// place gives a staged file its name, unless an earlier attempt did. It never
// replaces a file.
func (d *delivery) place(file File) error {
	temporary, final := d.temporary(file), d.final(file)
	if staged, err := d.exists(temporary); err != nil || !staged {
		return err
	}
	taken, err := d.exists(final)
	if err != nil {
		return err
	}
	if taken {
		if err := d.checkSame(file); err != nil {
			return err
		}
		return d.client.Remove(temporary)
	}
	if err := d.client.Rename(temporary, final); err != nil {
		return fmt.Errorf("rename to %s: %w", final, err)
	}
	return nil
}

func (d *delivery) checkSame(file File) error {
	name := d.final(file)
	remote, err := d.client.Open(name)
	if err != nil {
		return fmt.Errorf("read %s: %w", name, err)
	}
	defer func() { _ = remote.Close() }()
	digest := sha256.New()
	if _, err := remote.WriteTo(digest); err != nil {
		return fmt.Errorf("read %s: %w", name, err)
	}
	if !bytes.Equal(digest.Sum(nil), file.SHA256) {
		return fmt.Errorf("the server already has a different %s", name)
	}
	return nil
}

func (d *delivery) exists(name string) (bool, error) {
	_, err := d.client.Stat(name)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return false, fmt.Errorf("look for %s: %w", name, err)
	}
	return err == nil, nil
}
