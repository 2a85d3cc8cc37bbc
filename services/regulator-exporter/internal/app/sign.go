package app

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/signer"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/store"
)

const signatureExtension = ".sig"

// sign signs a stored export, and queues its deliveries.
func (a *App) sign(ctx context.Context, task store.Task) error {
	export, err := a.Queries.ExportGet(ctx, task.ExportID)
	if err != nil {
		return err
	}
	signature, err := a.signDigest(ctx, export.Sha256)
	if err != nil {
		return err
	}
	// The row's copy is the one that is served. This one lets storage stand alone as an archive.
	if err := a.Blobs.Put(ctx, export.BlobKey+signatureExtension, bytes.NewReader(signature.DER)); err != nil {
		return err
	}
	return a.Queue.Finish(ctx, task, func(tx *postgres.Tx) error {
		signed, err := store.New(tx).ExportSetSignature(ctx, store.ExportSetSignatureParams{
			ID: export.ID, SignedAt: new(a.Clock.Now()), KeyID: new(signature.Key.ID()), Signature: signature.DER,
		})
		switch {
		case err != nil:
			return err
		case len(a.Targets) == 0:
			return a.announce(ctx, tx, signed, nil)
		}
		return a.openDeliveries(ctx, tx, export.ID)
	})
}

// CheckSigner makes a trial signature, so that an outage shows before an export
// has to wait, and a new key is published before one is signed with it.
func (a *App) CheckSigner(ctx context.Context) error {
	digest := sha256.Sum256([]byte("bonafide: a trial of the export signer"))
	_, err := a.signDigest(ctx, digest[:])
	return err
}

func (a *App) signDigest(ctx context.Context, digest []byte) (signer.Signature, error) {
	signature, err := a.Signer.Sign(ctx, digest)
	if err != nil {
		a.Metrics.signerUp.Set(0)
		return signature, fmt.Errorf("the signer is down: %w", err)
	}
	a.Metrics.signerUp.Set(1)
	return signature, a.Queries.KeySeen(ctx, store.KeySeenParams{ID: signature.Key.ID(), Pem: signature.Key.PEM()})
}

// PublicKey returns the key that has an id, or with none the current key.
func (a *App) PublicKey(ctx context.Context, id string) (store.SigningKey, error) {
	key, err := a.Queries.KeyGet(ctx, id)
	switch {
	case !postgres.IsNoRows(err):
		return key, err
	case id == "":
		return key, apierror.Unavailable("the signer", nil)
	}
	return key, apierror.NotFound("key")
}
