package faults

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/png"
	"net/http"
	"net/url"
	"time"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

const adminSenders = "/v1/admin/sender-ids"

// registration is the registry's view of a sender.
type registration struct {
	ID      string `json:"senderIdInternalId"`
	Value   string `json:"value"`
	State   string `json:"state"`
	Version int    `json:"version"`
}

// picture stands in for every scan and selfie.
var picture = func() []byte {
	var encoded bytes.Buffer
	_ = png.Encode(&encoded, image.NewGray(image.Rect(0, 0, 640, 400))) // A buffer takes any write.
	return encoded.Bytes()
}()

// text returns n random characters of an alphabet.
func (c *caller) text(alphabet string, n int) string {
	text := make([]byte, n)
	for i := range text {
		text[i] = alphabet[c.random.IntN(len(alphabet))]
	}
	return string(text)
}

// newValue has no vowels, so it spells nothing that is restricted.
func (c *caller) newValue() string { return c.text("BCDFGHJKPQTXZ", 11) }

func (c *caller) remember(made registration, action string, x *exchange, watched bool) *sender {
	s := &sender{id: made.ID, value: made.Value, watched: watched, changes: []change{{span: x.span, action: action, state: made.State, via: unknownReplica}}}
	c.record.note(func() { c.record.senders = append(c.record.senders, s) })
	return s
}

// importSender registers one that is active at once.
func (c *caller) importSender(ctx context.Context) (*sender, error) {
	value := c.newValue()
	x := request(c.adminKey, http.MethodPost, adminSenders+"/import", fmt.Appendf(nil, "value,tenantId,registrantOrgName\n%s,%s,Steady Traders\n", value, c.tenant))
	if _, err := send(ctx, c, x, func(report struct{ Imported, Unchanged int }) bool { return report.Imported+report.Unchanged == 1 }); err != nil {
		return nil, err
	}
	found, err := get[rest.Page[registration]](ctx, c, c.adminKey, adminSenders+"?value="+url.QueryEscape(value))
	if err != nil {
		return nil, err
	}
	if len(found.Items) != 1 {
		return nil, fmt.Errorf("the import of %s was acknowledged, and %d registrations have it", value, len(found.Items))
	}
	return c.remember(registration{ID: found.Items[0].ID, Value: value, State: "ACTIVE"}, "imported", x, true), nil
}

// apply takes a new sender through submission and review.
func apply(ctx context.Context, c *caller) error {
	type document struct {
		DocType   string `json:"docType"`
		SignedURL string `json:"signedUrl"`
		SHA256Hex string `json:"sha256Hex"`
	}
	licence, err := send[document](ctx, c, request(c.tenantKey, http.MethodPost, "/v1/uploads", picture))
	if err != nil {
		return err
	}
	licence.DocType = "COMMERCIAL_LICENCE"
	x := request(c.tenantKey, http.MethodPost, "/v1/sender-ids", asJSON(struct {
		Value    string     `json:"value"`
		Category string     `json:"category"`
		OrgName  string     `json:"registrantOrgName"`
		Email    string     `json:"registrantContactEmail"`
		Msisdn   string     `json:"registrantContactMsisdn"`
		KYCDocs  []document `json:"kycDocs"`
	}{c.newValue(), "COMMERCE", "Steady Traders", "kyc@example.com", "+447700900123", []document{licence}}))
	submitted, err := send[registration](ctx, c, x)
	if err != nil {
		return err
	}
	s := c.remember(submitted, "submitted", x, false)
	if err := c.rule(ctx, s, "claim", ruling{}, "claimed", "KYC_REVIEW"); err != nil {
		return err
	}
	return c.rule(ctx, s, "decision", ruling{Action: "APPROVE"}, "kyc_approved", "KYC_APPROVED")
}

func (c *caller) suspend(ctx context.Context, s *sender) error {
	return c.rule(ctx, s, "suspend", ruling{Reason: "Complaints"}, "suspended", "SUSPENDED")
}

func (c *caller) reactivate(ctx context.Context, s *sender, evidenceURL string) error {
	return c.rule(ctx, s, "reactivate", ruling{Reason: "Put right", Evidence: evidenceURL}, "reactivated", "ACTIVE")
}

type ruling struct {
	Version  int    `json:"version"`
	Action   string `json:"action,omitempty"`
	Reason   string `json:"reason,omitempty"`
	Evidence string `json:"remediationEvidenceUrl,omitempty"`
}

// rule makes a change that names the version it builds on. That is what makes it safe to repeat.
func (c *caller) rule(ctx context.Context, s *sender, route string, body ruling, action, state string) error {
	body.Version = len(s.changes)
	x := request(c.adminKey, http.MethodPost, adminSenders+"/"+s.id+"/"+route, asJSON(body))
	made := change{span: span{from: time.Now()}, action: action, state: state}
	after, err := send[registration](ctx, c, x)
	made.via = c.gateway
	if x.attempts > 1 && apiclient.HasCode(err, "SID_VERSION_CONFLICT") {
		// An attempt whose reply was lost got there first.
		after, err = get[registration](ctx, c, c.adminKey, adminSenders+"/"+s.id)
		made.via = unknownReplica
	}
	if err != nil {
		return err
	}
	made.to = time.Now()
	c.record.note(func() { s.changes = append(s.changes, made) })
	return unless(after.Version == body.Version+1 && after.State == state, "%s of %s at version %d left it %s at version %d", route, s.value, body.Version, after.State, after.Version)
}
