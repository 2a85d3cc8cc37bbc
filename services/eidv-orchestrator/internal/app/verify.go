package app

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/inquiry"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/intake"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/observe"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/store"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/vendors"
)

const (
	// grace is how long past its budget a check may take to be written. Only a slow
	// database uses it, and a late answer is better than losing one that was paid for.
	grace = 4 * time.Second
	// imageGrace is how long past its budget a check may still be taking in its images.
	// One that ends within it is kept for a replay, which spares the customer a retry.
	imageGrace = time.Second

	maxKeyBytes = 255
)

var errBusy = apierror.New(http.StatusServiceUnavailable, apierror.CodeDependencyUnavailable,
	"the images could not be prepared and stored in time; no check was made").WithRetryAfter(time.Second)

var errEnded = apierror.InvalidField("party_id", "names a relationship that has ended; open it again with PUT /kyc/parties/{party_id}")

// Submission is a customer's details, document and selfie.
type Submission struct {
	PartyID, IdempotencyKey string
	Details                 intake.Details
	Document                intake.Document
	// DocumentBack may have no content.
	DocumentImage, DocumentBack, Selfie Image
}

// Image is an uploaded image, with the name of the field that it came in.
type Image struct {
	Field   string
	Content []byte
}

// Result is the answer to a submission.
type Result struct {
	Check
	// PartyStatus differs from the check's when the check did not become the standing one.
	PartyStatus kyc.Status `json:"party_status"`
}

// attempt is a check in the making, for a submission or for its replay.
type attempt struct {
	vendors.Question
	tenant, party uuid.UUID
	key           *envelope.Key
	submission    int64
	imageID       uuid.UUID
	backImageID   *uuid.UUID
	replayOf      *uuid.UUID
	started       time.Time
	// awaited is set for a sweep: the sources that went unheard last time.
	awaited []kyc.Source
	// hitsToClear are the watchlist hits that a clear screening would end.
	hitsToClear []uuid.UUID
	// keepsAnswers is set once the findings hold answers from an earlier attempt.
	keepsAnswers bool
	// hasNoDocument is set for a late watchlist hit whose details have been deleted.
	hasNoDocument bool

	findings inquiry.Findings
	outcome  kyc.Outcome
	unheard  []kyc.Source
}

// fingerprint is what a repeat must share with the first submission.
type fingerprint struct {
	Party                 uuid.UUID
	Details               intake.Details
	Document              intake.Document
	DocumentImage, Selfie [sha256.Size]byte
	DocumentBack          [sha256.Size]byte `json:",omitzero"`
}

func (s Submission) fingerprint(party uuid.UUID) fingerprint {
	f := fingerprint{
		Party: party, Details: s.Details, Document: s.Document,
		DocumentImage: sha256.Sum256(s.DocumentImage.Content), Selfie: sha256.Sum256(s.Selfie.Content),
	}
	if s.hasBack() {
		f.DocumentBack = sha256.Sum256(s.DocumentBack.Content)
	}
	return f
}

func (s Submission) hasBack() bool { return len(s.DocumentBack.Content) > 0 }

// Verify runs a check and writes it. Its budget counts from arrived. A repeat under
// the same key gets the first result.
func (a *App) Verify(ctx context.Context, s Submission, arrived time.Time) (Result, error) {
	var form input.Form
	at := &attempt{tenant: auth.FromContext(ctx).TenantID, party: form.UUID("party_id", s.PartyID), started: arrived}
	key := strings.TrimSpace(s.IdempotencyKey)
	if key == "" || len(key) > maxKeyBytes {
		form.Fail("idempotency_key", "is required, and may be up to %d bytes", maxKeyBytes)
	}
	intake.Image(&form, s.DocumentImage.Field, s.DocumentImage.Content)
	intake.Image(&form, s.Selfie.Field, s.Selfie.Content)
	if s.hasBack() {
		intake.Image(&form, s.DocumentBack.Field, s.DocumentBack.Content)
	}
	if err := form.Err(); err != nil {
		return Result{}, err
	}

	ctx, cancel := detach(ctx, arrived, a.Patience())
	defer cancel()
	party, err := a.Queries.PartyNumberSubmission(ctx, store.PartyNumberSubmissionParams{TenantID: at.tenant, PartyID: at.party})
	if postgres.IsNoRows(err) {
		return Result{}, apierror.InvalidField("party_id", "names no party; create it first with PUT /kyc/parties/{party_id}")
	} else if err != nil {
		return Result{}, err
	}
	at.submission, at.CheckID = party.Submission, uuid.Must(uuid.NewV7())
	ctx = observe.WithParty(ctx, at.party.String(), party.Jurisdiction)
	if at.key, err = a.Keyring.Key(ctx, at.tenant); err != nil {
		return Result{}, err
	}

	return once(ctx, a, idempotency.Request[fingerprint]{
		Tenant: at.tenant, TenantKey: at.key, Key: key, Operation: "verify", Body: s.fingerprint(at.party),
	}, func(complete idempotency.Complete[Result]) (err error) {
		if party.EndedAt != nil {
			return errEnded
		}
		if at.Claim, err = intake.Claim(s.Details, s.Document, party.Jurisdiction, a.Clock.Now()); err != nil {
			return err
		}
		if at.hitsToClear, err = a.hitsToScreenAgain(ctx, at); err != nil {
			return err
		}
		if err := a.takeImages(ctx, at, s); err != nil {
			return err
		}
		if err := a.decide(ctx, at, a.Clock.Now()); err != nil {
			return err
		}
		return a.record(ctx, at, complete)
	})
}

// once is idempotency.Do with the wait for a twin bounded by the budget. If the key
// comes free with most of the budget gone, as a crashed twin's does, healthy
// providers would look exhausted, so the caller is told to come again.
func once[Body any](ctx context.Context, a *App, request idempotency.Request[Body], work func(idempotency.Complete[Result]) error) (Result, error) {
	// Not a deadline, since Do also stores the reply under this context.
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	began, giveUp := time.Now(), time.AfterFunc(a.Budget, func() { cancel(idempotency.ErrInProgress) })
	defer giveUp.Stop()
	result, err := idempotency.Do(ctx, a.Idempotency, request, func(complete idempotency.Complete[Result]) error {
		if !giveUp.Stop() || time.Since(began) > a.Budget/2 {
			return idempotency.ErrInProgress
		}
		return work(complete)
	})
	if err != nil && errors.Is(context.Cause(ctx), idempotency.ErrInProgress) {
		err = idempotency.ErrInProgress
	}
	return result, err
}

// Patience is the longest that a check runs.
func (a *App) Patience() time.Duration { return a.Budget + grace }

// detach lets a check go on when its caller hangs up: the providers bill for it
// anyway, and the caller's retry then finds the answer.
func detach(ctx context.Context, started time.Time, patience time.Duration) (context.Context, context.CancelFunc) {
	return context.WithDeadline(context.WithoutCancel(ctx), started.Add(patience))
}

// takeImages comes before any provider, so that nothing is paid for a check that
// could not be kept.
func (a *App) takeImages(ctx context.Context, at *attempt, s Submission) error {
	ctx, cancel := context.WithDeadline(ctx, at.started.Add(a.Budget+imageGrace))
	defer cancel()
	var (
		preparing                    sync.WaitGroup
		frontErr, backErr, selfieErr error
	)
	preparing.Go(func() {
		at.DocumentImage, frontErr = a.Photos.Prepare(ctx, s.DocumentImage.Field, s.DocumentImage.Content)
	})
	preparing.Go(func() { at.Selfie, selfieErr = a.Photos.Prepare(ctx, s.Selfie.Field, s.Selfie.Content) })
	if s.hasBack() {
		preparing.Go(func() { at.DocumentBack, backErr = a.Photos.Prepare(ctx, s.DocumentBack.Field, s.DocumentBack.Content) })
	}
	preparing.Wait()
	err := cmp.Or(frontErr, backErr, selfieErr)
	if err == nil {
		err = a.storeImages(ctx, at)
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return errBusy.WithCause(err)
	}
	return err
}
