// Package browser tests the console in headless Chromium, against one `bonafide up`.
package browser

import (
	"bytes"
	"context"
	"encoding/json"
	"image"
	"image/png"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/testenv"
)

func TestConsole(t *testing.T) {
	w := newWorld(t)
	for name, story := range map[string]func(world){
		"public":     publicLooksUpASender,
		"tenant":     tenantRegistersAndProves,
		"correction": tenantCorrectsAndWithdraws,
		"reputation": tenantReadsItsReputationOnAPhone,
		"webhooks":   tenantAddsAWebhook,
		"reviewer":   reviewerWorksTheQueueByKeyboard,
		"notarised":  twoReviewersApproveARestrictedName,
		"admin":      adminEnforcesAndExports,
		"on-call":    onCallReplaysAnOutage,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			story(world{Stack: w.For(t), t: t, browser: w.browser, uploads: w.uploads})
		})
	}
}

// world is one story's view of the stack. What a story is not about, it does through the API.
type world struct {
	*harness.Stack
	t       *testing.T
	browser context.Context //nolint:containedctx // chromedp keeps a browser in a context.
	// uploads has a document for each tenant's key, which serves for all its applications.
	uploads map[string]document
}

func newWorld(t *testing.T) world {
	w := world{t: t, browser: startChromium(t), uploads: map[string]document{}}
	w.Stack = harness.Up(t, "BONAFIDE_DLQ_SWEEP_PER_MINUTE=0")
	for _, key := range []string{w.Keys.Tenant, w.Keys.OtherTenant} {
		w.uploads[key] = testenv.Decode[document](w.As(key).Post("/v1/uploads", scan(t)).Expect(http.StatusCreated))
	}
	return w
}

func (w world) stranger(on screen) *tab { return newTab(w.browser, w.t, w.URL, on) }

// signedIn follows the link that `up` prints.
func (w world) signedIn(role string, on screen) *tab {
	require.Contains(w.t, w.Output(), w.SignInURL)
	b := w.stranger(on)
	b.open(w.SignInURL)
	b.press(role)
	return b
}

func scan(t *testing.T) []byte {
	var encoded bytes.Buffer
	require.NoError(t, png.Encode(&encoded, image.NewGray(image.Rect(0, 0, 640, 400))))
	return encoded.Bytes()
}

func (w world) file(name string, content []byte) string {
	path := filepath.Join(w.t.TempDir(), name)
	require.NoError(w.t, os.WriteFile(path, content, 0o600))
	return path
}

type document struct {
	DocType   string `json:"docType"`
	SignedURL string `json:"signedUrl"`
	SHA256Hex string `json:"sha256Hex"`
}

type sender struct {
	ID            string `json:"senderIdInternalId"`
	Value, State  string
	Verifications []struct{ VerificationID string }
}

func (s sender) path() string      { return "/v1/sender-ids/" + s.ID }
func (s sender) adminPath() string { return "/v1/admin/sender-ids/" + s.ID }

// apply submits an application with a licence, a national ID and any further documents.
func (w world) apply(key, value, organisation string, docTypes ...string) sender {
	upload := w.uploads[key]
	var documents []document
	for _, docType := range append([]string{"COMMERCIAL_LICENCE", "NATIONAL_ID"}, docTypes...) {
		upload.DocType = docType
		documents = append(documents, upload)
	}
	return testenv.Decode[sender](w.As(key).With("Idempotency-Key", uuid.NewString()).Post("/v1/sender-ids", map[string]any{
		"value": value, "category": "COMMERCE", "registrantOrgName": organisation, "kycDocs": documents,
		"registrantContactEmail": "compliance@example.com", "registrantContactMsisdn": "+447700900123",
	}).Expect(http.StatusCreated))
}

func (w world) record(value string) sender {
	found := testenv.Decode[struct{ Items []sender }](w.As(w.Keys.Admin).Get("/v1/admin/sender-ids?value=" + value).Expect(http.StatusOK))
	require.Len(w.t, found.Items, 1)
	return testenv.Decode[sender](w.As(w.Keys.Admin).Get(found.Items[0].adminPath()).Expect(http.StatusOK))
}

func (w world) decide(s sender, decision string) {
	w.As(w.Keys.Reviewer).Post(s.adminPath()+"/claim", "{}").Expect(http.StatusOK)
	w.As(w.Keys.Reviewer).Post(s.adminPath()+"/decision", decision).Expect(http.StatusOK)
}

func (w world) startProof(s sender, method string) (id string) {
	started := w.As(w.Keys.Tenant).Post(s.path()+"/verifications", `{"method": "`+method+`"}`).Expect(http.StatusCreated)
	return testenv.Decode[struct{ VerificationID string }](started).VerificationID
}

// verified takes a new application of the first tenant's to the eve of activation.
func (w world) verified(value, organisation string) sender {
	s := w.apply(w.Keys.Tenant, value, organisation)
	w.decide(s, `{"action": "APPROVE"}`)
	w.As(w.Keys.Reviewer).Post(s.adminPath()+"/verifications/"+w.startProof(s, "DOCUMENT")+"/document-approve", "{}").Expect(http.StatusOK)
	return s
}

func (w world) active(value, organisation string) sender {
	s := w.verified(value, organisation)
	w.As(w.Keys.Admin).Post(s.adminPath()+"/activate", "{}").Expect(http.StatusOK)
	return s
}

// report publishes a signal, as the network's own systems would.
func (w world) report(subject string, signal map[string]any) {
	signal["eventId"], signal["at"] = uuid.NewString(), time.Now()
	event, err := json.Marshal(signal)
	require.NoError(w.t, err)
	js := testenv.ConnectJetStream(w.t, w.NATSURL)
	w.Await("a stream for "+subject, func() bool {
		_, err := js.Publish(w.t.Context(), subject, event)
		return err == nil
	})
}

// ratePace keeps polling within a key's rate limit.
const ratePace = 100 * time.Millisecond

// awaitScore also waits for the history, which the registry leaves out while the worker is slow.
func (w world) awaitScore(s sender, score int) {
	w.Await("the score to settle", func() bool {
		time.Sleep(ratePace)
		reputation := testenv.Decode[struct {
			Score    int
			Trend90d []struct{ Score int }
		}](w.As(w.Keys.Tenant).Get(s.path() + "/reputation"))
		trend := reputation.Trend90d
		return reputation.Score == score && len(trend) > 0 && trend[len(trend)-1].Score == score
	})
}
