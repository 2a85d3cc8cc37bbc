package app

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/store"
)

// maxErasureItems bounds each list of an ErasureRequest, which is about one person.
const maxErasureItems = 100

// ErasureRequest names one person. The lists reach look-ups that were made without a subjectId.
type ErasureRequest struct {
	SubjectID   string       `json:"subjectId,omitempty"`
	Identifiers []Identifier `json:"identifiers,omitempty"`
	LookupIDs   []string     `json:"lookupIds,omitempty"`
}

// Erased counts what one erasure removed.
type Erased struct {
	Verifications int `json:"verifications"`
	Lookups       int `json:"lookups"`
	DeadLetters   int `json:"deadLetters"`
}

// person is an ErasureRequest in the terms that rows are found by.
type person struct {
	subject     []byte
	identifiers [][]byte
	lookupIDs   []uuid.UUID
}

// Erase removes what the caller's tenant has stored about a person, and keeps the outcomes.
// It can be repeated.
func (a *App) Erase(ctx context.Context, request ErasureRequest) (erased Erased, err error) {
	t, err := a.callersTenant(ctx)
	if err != nil {
		return Erased{}, err
	}
	who, err := t.personOf(request)
	if err != nil {
		return Erased{}, err
	}
	err = a.DB.InTx(ctx, func(tx *postgres.Tx) error {
		found, err := who.records(ctx, a.Queries.WithTx(tx), t.id)
		if err != nil {
			return err
		}
		if erased, err = a.eraseRecords(ctx, tx, t, found); err != nil {
			return err
		}
		// This comes before the commit, since afterwards nothing would lead to the cached records.
		if err := a.uncacheRecords(ctx, t, found, who.identifiers); err != nil {
			return apierror.Unavailable("the cache", err)
		}
		return nil
	})
	if err != nil {
		return Erased{}, err
	}
	a.Log.InfoContext(ctx, "a person was erased", "tenant_id", t.id, "requested_by", auth.FromContext(ctx).Subject,
		"verifications", erased.Verifications, "lookups", erased.Lookups, "dead_letters", erased.DeadLetters)
	return erased, nil
}

func (t tenant) personOf(request ErasureRequest) (who person, err error) {
	var f form
	subjectID := f.OptionalText("subjectId", request.SubjectID, maxReferenceChars)
	switch {
	case len(request.Identifiers) > maxErasureItems:
		return who, apierror.InvalidField("identifiers", "must have at most %d items", maxErasureItems)
	case len(request.LookupIDs) > maxErasureItems:
		return who, apierror.InvalidField("lookupIds", "must have at most %d items", maxErasureItems)
	case subjectID == "" && len(request.Identifiers)+len(request.LookupIDs) == 0:
		f.Fail("subjectId", "is required, unless identifiers or lookupIds are given")
	}
	for i, id := range request.LookupIDs {
		who.lookupIDs = append(who.lookupIDs, f.UUID(fmt.Sprintf("lookupIds[%d]", i), id))
	}
	if f.Err() != nil {
		return who, f.Err()
	}
	for i, given := range request.Identifiers {
		query := f.query(given)
		if f.Err() != nil {
			return who, apierror.InvalidField(fmt.Sprintf("identifiers[%d]", i), "cannot be used: %s", apierror.From(f.Err()).Message)
		}
		identifier, err := t.identifierDigest(query)
		if err != nil {
			return who, err
		}
		who.identifiers = append(who.identifiers, identifier)
	}
	who.subject, err = t.optionalSubjectDigest(subjectID)
	return who, err
}

// records finds a person's verifications and look-ups. A look-up that names no subject is
// theirs if it is of one of their identifiers.
func (who person) records(ctx context.Context, queries *store.Queries, tenant uuid.UUID) (found records, err error) {
	if who.subject != nil {
		// A replay stores its decision under this lock: either that is found here, or the replay finds the erasure.
		if err := queries.LockSubject(ctx, who.subject); err != nil {
			return found, err
		}
		ofSubject := store.AllVerificationsOfSubjectParams{TenantID: tenant, SubjectDigest: who.subject}
		if found.verifications, err = queries.AllVerificationsOfSubject(ctx, ofSubject); err != nil {
			return found, err
		}
	}
	named, err := queries.LookupsNamed(ctx, store.LookupsNamedParams{TenantID: tenant, SubjectDigest: who.subject, Ids: who.lookupIDs})
	if err != nil {
		return found, err
	}

	theirs := slices.Clone(who.identifiers)
	for _, row := range found.verifications {
		// Under another name, the identifier is somebody else's, and so is the consent in its look-ups.
		if row.Reason != reasonName {
			theirs = append(theirs, row.IdentifierDigest)
		}
	}
	for _, row := range named {
		theirs = append(theirs, row.IdentifierDigest)
	}
	unnamed, err := queries.LookupsOfIdentifiers(ctx, store.LookupsOfIdentifiersParams{TenantID: tenant, Digests: theirs})
	unnamed = slices.DeleteFunc(unnamed, func(row store.Lookup) bool { return slices.Contains(who.lookupIDs, row.ID) })
	found.lookups = slices.Concat(named, unnamed)
	return found, err
}

// uncacheRecords removes every cached record that some rows may have brought, and those of further identifiers.
func (a *App) uncacheRecords(ctx context.Context, t tenant, found records, further [][]byte) error {
	identifiers := slices.Clone(further)
	// A row of the first release does not say which record it cached.
	untraceable := false
	for _, row := range found.verifications {
		identifiers = append(identifiers, row.IdentifierDigest)
		untraceable = untraceable || row.IdentifierDigest == nil && !isFace(row.Kind) && a.Clock.Since(row.CreatedAt) < a.CacheFor
	}
	for _, row := range found.lookups {
		identifiers = append(identifiers, row.IdentifierDigest)
		untraceable = untraceable || row.IdentifierDigest == nil && a.Clock.Since(row.CreatedAt) < a.CacheFor
	}
	if untraceable {
		return a.uncacheAll(ctx, t)
	}
	return a.uncache(ctx, t, identifiers...)
}

// errErased ends the replay of a dead letter whose subject was erased.
const errErased Unreplayable = "its subject was erased"

func refuseIfErased(ctx context.Context, queries *store.Queries, letter DeadLetter) error {
	erased, err := queries.IsVerificationErased(ctx, store.IsVerificationErasedParams{TenantID: letter.TenantID, ID: letter.VerificationID})
	if err == nil && erased {
		return errErased
	}
	return err
}

// refuseIfErasedMeanwhile keeps a replay that an erasure overtook from bringing its subject back.
func (a *App) refuseIfErasedMeanwhile(ctx context.Context, tx *postgres.Tx, t tenant, letter DeadLetter, v decision) error {
	subject, err := t.subjectDigest(v.SubjectID)
	if err != nil {
		return err
	}
	queries := a.Queries.WithTx(tx)
	if err := queries.LockSubject(ctx, subject); err != nil {
		return err
	}
	if err = refuseIfErased(ctx, queries, letter); errors.Is(err, errErased) {
		if err := a.uncache(ctx, t, v.identifier); err != nil {
			a.Log.ErrorContext(ctx, "an erased person's record stays cached until it expires", "tenant_id", t.id, "error", err)
		}
	}
	return err
}
