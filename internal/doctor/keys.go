package doctor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	regulatorexporter "github.com/bonafide-trust/bonafide/services/regulator-exporter"
)

// How many of a service's oldest tenant keys are tried, and as many of its newest.
// Between them they span the wrapping key's versions. Each try at Vault is a call.
const keysTriedWithFile, keysTriedWithVault = 1000, 5

func (e *exam) checkWrappingKey(ctx context.Context, n *notes) {
	const restoreIt = "Put back the key that this database was written with, from its backup. A new one cannot open the data."
	cfg, limit := e.Settings.WrappingKey, keysTriedWithFile
	wrapper, err := envelope.NewWrapper(cfg)
	if err != nil {
		n.fail(err.Error(), restoreIt+" For a new deployment, run `bonafide wrapping-key create FILE`.")
		return
	}
	if cfg.Vault.URL != "" {
		limit = keysTriedWithVault
	}
	unreachable := func(err error) {
		n.fail("the key service does not answer: "+err.Error(), "Check wrapping_key.vault, that Vault is unsealed, and that the token may encrypt and decrypt.")
	}
	var tried, refused int
	var shutOut []string
	for _, s := range e.holding("tenant_keys") {
		rows, _ := e.db.Query(ctx, fmt.Sprintf(`
			(SELECT wrapped FROM %[1]s ORDER BY created_at LIMIT $1) UNION (SELECT wrapped FROM %[1]s ORDER BY created_at DESC LIMIT $1)`, s.table("tenant_keys")), limit)
		keys, err := pgx.CollectRows(rows, pgx.RowTo[[]byte])
		queried(n, "the keys of "+s.Service, err)
		for _, wrapped := range keys {
			tried++
			if _, err := wrapper.Unwrap(ctx, wrapped); errors.Is(err, envelope.ErrDamaged) {
				refused, shutOut = refused+1, append(shutOut, s.Service)
			} else if err != nil {
				unreachable(err)
				return
			}
		}
	}
	switch {
	case tried == 0:
		n.skip("there is no stored key within reach to try it on")
	case refused == tried:
		n.fail("this is the wrong wrapping key: it opens none of "+count(tried, "stored key"), restoreIt)
	case refused > 0:
		n.fail(fmt.Sprintf("the wrapping key does not open %d of %d stored keys, in %s", refused, tried, strings.Join(slices.Compact(shutOut), ", ")),
			"It lacks a version: it was copied before a rotation, or a version was retired too soon. Give every service the key that has them all.")
	default:
		n.otherwise("it opens each of %s", count(tried, "stored key"))
	}
}

func (e *exam) checkSigningKey(ctx context.Context, n *notes) {
	cfg := e.Settings.Exporter
	if cfg.Signer.KeyPath == "" && cfg.Signer.PKCS11.Module == "" {
		n.skip("these settings name no exporter.signer")
		return
	}
	key, err := regulatorexporter.CheckSigner(ctx, cfg)
	if err != nil {
		n.fail(err.Error(), "Put the key back from its backup, or check the HSM. If only the exporter can reach it, add --skip "+n.check+".")
		return
	}
	for _, s := range e.holding("exports") {
		var last string
		err := e.db.QueryRow(ctx, `SELECT key_id FROM `+s.table("exports")+` WHERE key_id IS NOT NULL ORDER BY created_at DESC LIMIT 1`).Scan(&last)
		if !postgres.IsNoRows(err) && queried(n, "the exports", err) && last != key.ID() {
			n.warn(fmt.Sprintf("the signing key is %s, and %s signed the last export", key.ID(), last),
				"If you changed it, give the regulator the new public key. If not, put the old one back from its backup.")
		}
	}
	n.otherwise("the key %s signs", key.ID())
}
