package senderregistry_test

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/png"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	"github.com/bonafide-trust/bonafide/services/sandbox/sandboxtest"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/files"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/watermark/watermarktest"
)

func TestMain(m *testing.M) {
	senderregistry.ServeIfWorker()
	_, removeWorker := watermarktest.WarmWorker()
	removeWorker()
	testenv.Main(m)
}

const (
	active    = senderv1.RegistryStatus_REGISTRY_STATUS_ACTIVE
	mismatch  = senderv1.RegistryStatus_REGISTRY_STATUS_TENANT_MISMATCH
	suspended = senderv1.RegistryStatus_REGISTRY_STATUS_SUSPENDED
	revoked   = senderv1.RegistryStatus_REGISTRY_STATUS_REVOKED
	unknown   = senderv1.RegistryStatus_REGISTRY_STATUS_UNKNOWN

	publicURL     = "https://bonafide.test"
	contactNumber = "+254712345678"
)

// world is what replicas share: the servers, the sandbox and two tenants.
type world struct {
	*testenv.Env
	t            *testing.T
	sandbox      *sandboxtest.Sandbox
	owner, rival *auth.Principal

	mu      sync.Mutex
	uploads map[uuid.UUID]files.Upload
}

// registry is one replica, with a client for each kind of user.
type registry struct {
	*world
	cfg  senderregistry.Config
	stop func()

	tenant, otherTenant, reviewer, secondReviewer, admin, anonymous *testenv.Client
	lookups                                                         senderv1connect.SenderIdRegistryServiceClient
}

type option func(*senderregistry.Config)

func newWorld(t *testing.T) *world {
	t.Parallel()
	return worldIn(t, testenv.New(t))
}

func worldIn(t *testing.T, env *testenv.Env) *world {
	return &world{Env: env, t: t, sandbox: sandboxtest.Start(env), owner: testenv.Tenant(), rival: testenv.Tenant(), uploads: map[uuid.UUID]files.Upload{}}
}

func newRegistry(t *testing.T, options ...option) *registry { return newWorld(t).replica(options...) }

// replica starts another replica.
func (w *world) replica(options ...option) *registry {
	cfg := senderregistry.DefaultConfig()
	cfg.Shared = w.Config(senderregistry.Name)
	cfg.Listen, cfg.LookupListen, cfg.GRPCListen = w.Address(), w.Address(), w.Address()
	cfg.SMS.URL, cfg.DNS.Resolvers, cfg.DNS.CAPath = w.sandbox.URL(), w.sandbox.DNSResolvers(), w.sandbox.DNSCAPath()
	cfg.Verify.PollInterval = 50 * time.Millisecond
	for _, apply := range options {
		apply(&cfg)
	}
	return &registry{
		world: w, cfg: cfg,
		stop:           w.Start(cfg.Listen, func(ctx context.Context) error { return senderregistry.Run(ctx, cfg) }),
		tenant:         w.Client(cfg.Listen, w.owner),
		otherTenant:    w.Client(cfg.Listen, w.rival),
		reviewer:       w.Client(cfg.Listen, testenv.Staff("first-reviewer", auth.RoleReviewer)),
		secondReviewer: w.Client(cfg.Listen, testenv.Staff("second-reviewer", auth.RoleReviewer)),
		admin:          w.Client(cfg.Listen, testenv.Staff("admin", auth.RoleAdmin)),
		anonymous:      w.Client(cfg.Listen, nil),
		lookups: senderv1connect.NewSenderIdRegistryServiceClient(
			w.Client(cfg.LookupListen, testenv.Staff("router", auth.RoleService)), "http://"+cfg.LookupListen),
	}
}

// advance moves the clock, and waits for the replica to vouch for its copy again.
func (r *registry) advance(by time.Duration) {
	r.t.Helper()
	r.Clock.Advance(by)
	testenv.Await(r.t, "the replica to be fresh", func() bool { return !r.verify("ANY", r.owner).GetStale() })
}

// picture returns a PNG that differs by its width.
func picture(width int) []byte {
	var encoded bytes.Buffer
	_ = png.Encode(&encoded, image.NewGray(image.Rect(0, 0, width, 60)))
	return encoded.Bytes()
}

func (r *registry) upload(as *auth.Principal, content []byte) files.Upload {
	r.t.Helper()
	return testenv.Decode[files.Upload](r.Client(r.cfg.Listen, as).Post("/v1/uploads", content).Expect(http.StatusCreated))
}

func reference(docType string, upload files.Upload) files.Reference {
	return files.Reference{DocType: docType, SignedURL: upload.SignedURL, SHA256Hex: upload.SHA256Hex, SizeBytes: upload.SizeBytes, MimeType: upload.MimeType}
}

// documents refers to one upload under each type. The upload is kept while it is
// usable, since each costs a trial stamp in a process of its own.
func (r *registry) documents(as *auth.Principal, docTypes ...string) (references []files.Reference) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.uploads[as.TenantID].ExpiresAt.After(r.Clock.Now()) {
		r.uploads[as.TenantID] = r.upload(as, picture(80))
	}
	for _, docType := range docTypes {
		references = append(references, reference(docType, r.uploads[as.TenantID]))
	}
	return references
}

// submission returns a valid application, with the basic documents and any others.
func (r *registry) submission(as *auth.Principal, value string, moreDocTypes ...string) app.Submission {
	return app.Submission{
		Value: value, Category: "COMMERCE", OrgName: "Acme Ltd", ContactEmail: "kyc@acme.example", ContactMsisdn: contactNumber,
		KYCDocs: r.documents(as, append([]string{registration.DocCommercialLicence, registration.DocNationalID}, moreDocTypes...)...),
	}
}

func (r *registry) send(as *auth.Principal, submission app.Submission) *testenv.Response {
	return r.Client(r.cfg.Listen, as).With("Idempotency-Key", uuid.NewString()).Post("/v1/sender-ids", submission)
}

func (r *registry) submit(as *auth.Principal, value string, moreDocTypes ...string) app.Record {
	r.t.Helper()
	return testenv.Decode[app.Record](r.send(as, r.submission(as, value, moreDocTypes...)).Expect(http.StatusCreated))
}

func record(response *testenv.Response) app.Record {
	return testenv.Decode[app.Record](response.Expect(http.StatusOK))
}

func own(s app.Record, rest ...string) string {
	return strings.Join(append([]string{"/v1/sender-ids", s.ID.String()}, rest...), "/")
}

func staff(s app.Record, rest ...string) string {
	return strings.Join(append([]string{"/v1/admin/sender-ids", s.ID.String()}, rest...), "/")
}

func (r *registry) approve(s app.Record) app.Record {
	r.t.Helper()
	r.reviewer.Post(staff(s, "claim"), nil).Expect(http.StatusOK)
	return record(r.reviewer.Post(staff(s, "decision"), `{"action": "APPROVE"}`))
}

// approved returns a new registration of the owner's that is ready to be verified.
func (r *registry) approved(value string, moreDocTypes ...string) app.Record {
	r.t.Helper()
	return r.approve(r.submit(r.owner, value, moreDocTypes...))
}

func (r *registry) start(s app.Record, request app.NewVerification) app.Verification {
	r.t.Helper()
	return testenv.Decode[app.Verification](r.tenant.Post(own(s, "verifications"), request).Expect(http.StatusCreated))
}

func (r *registry) verifyDocuments(s app.Record) {
	r.t.Helper()
	v := r.start(s, app.NewVerification{Method: "DOCUMENT"})
	r.reviewer.Post(staff(s, "verifications", v.ID.String(), "document-approve"), `{"notes": "fine"}`).Expect(http.StatusOK)
}

// activated takes a value all the way to ACTIVE for the owner.
func (r *registry) activated(value string) app.Record {
	r.t.Helper()
	s := r.approved(value)
	r.verifyDocuments(s)
	return record(r.admin.Post(staff(s, "activate"), nil))
}

func (r *registry) suspend(s app.Record) app.Record {
	r.t.Helper()
	return record(r.admin.Post(staff(s, "suspend"), `{"reason": "phishing"}`))
}

func (r *registry) reactivate(s app.Record) app.Record {
	r.t.Helper()
	evidence := testenv.Decode[app.Evidence](r.admin.Post("/v1/admin/evidence", []byte("the report")).Expect(http.StatusCreated))
	return record(r.admin.Post(staff(s, "reactivate"), app.Ruling{Reason: "fixed", RemediationEvidenceURL: evidence.URL}))
}

func (r *registry) importCSV(query, csv string) app.ImportProgress {
	r.t.Helper()
	return testenv.Decode[app.ImportProgress](r.admin.Post("/v1/admin/sender-ids/import"+query, []byte(csv)).Expect(http.StatusOK))
}

// imported is the quick way to active values.
func (r *registry) imported(tenant *auth.Principal, values ...string) {
	r.t.Helper()
	csv := "value,tenantId,registrantOrgName\n"
	for _, value := range values {
		csv += fmt.Sprintf("%s,%s,Acme Ltd\n", value, tenant.TenantID)
	}
	require.Equal(r.t, len(values), r.importCSV("", csv).Imported)
}

func (r *registry) find(value string) app.Record {
	r.t.Helper()
	found := testenv.Decode[struct{ Items []app.Record }](r.admin.Get("/v1/admin/sender-ids?value=" + value).Expect(http.StatusOK)).Items
	require.Len(r.t, found, 1)
	return found[0]
}

func (r *registry) verify(value string, as *auth.Principal) *senderv1.VerifyResponse {
	r.t.Helper()
	answer, err := r.lookups.Verify(r.t.Context(), &senderv1.VerifyRequest{SenderId: value, TenantId: as.TenantID.String()})
	require.NoError(r.t, err)
	return answer
}

func (r *registry) status(value string, as *auth.Principal) senderv1.RegistryStatus {
	r.t.Helper()
	return r.verify(value, as).GetStatus()
}

func (r *registry) awaitStatus(value string, as *auth.Principal, want senderv1.RegistryStatus) {
	r.t.Helper()
	testenv.Await(r.t, value+" to be "+want.String(), func() bool { return r.status(value, as) == want })
}

// race runs n calls at once, and counts their statuses.
func race(n int, call func(i int) *testenv.Response) (responses []*testenv.Response, statuses map[int]int) {
	responses, statuses = make([]*testenv.Response, n), map[int]int{}
	var racers sync.WaitGroup
	gun := make(chan struct{})
	for i := range n {
		racers.Go(func() {
			<-gun
			responses[i] = call(i)
		})
	}
	close(gun)
	racers.Wait()
	for _, response := range responses {
		statuses[response.Status]++
	}
	return responses, statuses
}
