package demo

import (
	"bytes"
	"image"
	"image/draw"
	"image/png"
	"net/url"
	"strings"

	"golang.org/x/image/font"
	"golang.org/x/image/font/basicfont"
	"golang.org/x/image/math/fixed"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

// firstValue is the sender ID of the first run. The README asks about it.
const firstValue = "DEMOSHOP"

type sender struct {
	ID         string `json:"senderIdInternalId"`
	Value      string `json:"value"`
	State      string `json:"state"`
	Level      string `json:"currentVerificationLevel"`
	Msisdn     string `json:"registrantContactMsisdn"`
	Lookalikes []struct {
		Value string `json:"value"`
	} `json:"lookalikes"`
}

func (s sender) path() string      { return "/v1/sender-ids/" + s.ID }
func (s sender) adminPath() string { return "/v1/admin/sender-ids/" + s.ID }

type verification struct {
	ID    string `json:"verificationId"`
	State string `json:"state"`
}

func (t *tour) registerSender() {
	t.chapter("A tenant registers a sender ID")
	value := firstValue
	if len(get[rest.Page[sender]](t, t.reviewer, "/v1/admin/sender-ids?value="+value).Items) > 0 {
		value = newValue("SHOP")
	}
	shop := t.submit(t.tenant, value, "Demo Shop Ltd")
	t.step("tenant", "submits %s with a licence and a national ID: %s", shop.Value, shop.State)
	t.step("reviewer", "claims the review and approves: %s", t.approve(shop).State)

	otp := post[verification](t, t.tenant, shop.path()+"/verifications", fields{"method": "OTP"})
	var code string
	for _, sms := range get[rest.Page[struct{ Text string }]](t, t.sandbox, "/control/sms?to="+url.QueryEscape(shop.Msisdn)).Items {
		t.step("SMS", "%q", sms.Text)
		code, _, _ = strings.Cut(sms.Text, " ")
	}
	otp = post[verification](t, t.tenant, shop.path()+"/verifications/"+otp.ID+"/submit", fields{"otp": code})
	t.expect("the OTP verification", otp.State, "SUCCEEDED")
	t.step("tenant", "answers with the code: level %s", get[sender](t, t.tenant, shop.path()).Level)

	t.shop = t.activate(shop)
	t.step("reviewer", "accepts the documents: level %s", t.shop.Level)
	t.step("admin", "activates it: %s", t.shop.State)

	t.chapter("A routing engine asks Verify about each message")
	t.showVerify("owner", value, t.stack.TenantID, senderv1.RegistryStatus_REGISTRY_STATUS_ACTIVE)
	t.showVerify("impostor", value, t.stack.OtherTenantID, senderv1.RegistryStatus_REGISTRY_STATUS_TENANT_MISMATCH)
}

func (t *tour) catchLookalike() {
	t.chapter("The impostor tries a look-alike")
	fake := strings.ReplaceAll(t.shop.Value, "O", "0")
	answer := t.showVerify("impostor", fake, t.stack.OtherTenantID, senderv1.RegistryStatus_REGISTRY_STATUS_UNKNOWN)
	t.expect("the value it imitates", answer.GetLookalikeOf(), t.shop.Value)

	application := t.submit(t.otherTenant, fake, "Bargain Traders")
	t.step("impostor", "applies for %s: %s", application.Value, application.State)
	claimed := post[sender](t, t.reviewer, application.adminPath()+"/claim", apiclient.None{})
	var shown []string
	for _, lookalike := range claimed.Lookalikes {
		shown = append(shown, lookalike.Value)
	}
	t.expect("what the reviewer is warned of", strings.Join(shown, ", "), t.shop.Value)
	rejected := post[sender](t, t.reviewer, application.adminPath()+"/decision", fields{"action": "REJECT", "reason": "Imitates " + t.shop.Value})
	t.step("reviewer", "is shown that it looks like %s, and rejects it: %s", strings.Join(shown, ", "), rejected.State)
}

// newValue returns a sender ID that no earlier run is likely to have taken.
func newValue(prefix string) string { return prefix + randomText("BCDFGHJKMPQTXZ", 11-len(prefix)) }

func (t *tour) submit(as apiclient.Client, value, orgName string) sender {
	type document struct {
		DocType   string `json:"docType"`
		SignedURL string `json:"signedUrl"`
		SHA256Hex string `json:"sha256Hex"`
	}
	documents := []document{{DocType: "COMMERCIAL_LICENCE"}, {DocType: "NATIONAL_ID"}}
	for i, wanted := range documents {
		t.do(func() (err error) {
			documents[i], err = apiclient.Upload[document](t.ctx, as, "/v1/uploads", specimen(wanted.DocType+" of "+orgName))
			documents[i].DocType = wanted.DocType
			return err
		})
	}
	return post[sender](t, as, "/v1/sender-ids", struct {
		Value    string     `json:"value"`
		Category string     `json:"category"`
		OrgName  string     `json:"registrantOrgName"`
		Email    string     `json:"registrantContactEmail"`
		Msisdn   string     `json:"registrantContactMsisdn"`
		KYCDocs  []document `json:"kycDocs"`
		// The number is in a range that the United Kingdom reserves for drama.
	}{value, "COMMERCE", orgName, "compliance@example.com", "+447700900" + randomText("0123456789", 3), documents})
}

func (t *tour) approve(s sender) sender {
	post[sender](t, t.reviewer, s.adminPath()+"/claim", apiclient.None{})
	return post[sender](t, t.reviewer, s.adminPath()+"/decision", fields{"action": "APPROVE"})
}

// activate takes an approved registration through document verification to ACTIVE.
func (t *tour) activate(s sender) sender {
	documents := post[verification](t, t.tenant, s.path()+"/verifications", fields{"method": "DOCUMENT"})
	post[verification](t, t.reviewer, s.adminPath()+"/verifications/"+documents.ID+"/document-approve", fields{"notes": "The names match."})
	return post[sender](t, t.admin, s.adminPath()+"/activate", apiclient.None{})
}

func (t *tour) registry() senderv1connect.SenderIdRegistryServiceClient {
	return senderv1connect.NewSenderIdRegistryServiceClient(apiclient.Client{Key: t.stack.Keys.Service}, t.stack.LookupURL)
}

func (t *tour) verify(value, tenantID string) (answer *senderv1.VerifyResponse) {
	t.do(func() (err error) {
		answer, err = t.registry().Verify(t.ctx, &senderv1.VerifyRequest{SenderId: value, TenantId: tenantID})
		return err
	})
	return answer
}

func (t *tour) showVerify(who, value, tenantID string, want senderv1.RegistryStatus) *senderv1.VerifyResponse {
	answer := t.verify(value, tenantID)
	t.expect("Verify's status", answer.GetStatus().String(), want.String())
	verdict := strings.TrimPrefix(answer.GetStatus().String(), "REGISTRY_STATUS_") + ", " + strings.TrimPrefix(answer.GetAction().String(), "ACTION_")
	if answer.GetLookalikeOf() != "" {
		verdict += "; it looks like " + answer.GetLookalikeOf()
	}
	t.step(who, "sends as %s: %s", value, verdict)
	return answer
}

// specimen returns a picture that stands in for a scan.
func specimen(caption string) []byte {
	page := image.NewGray(image.Rect(0, 0, 640, 400))
	draw.Draw(page, page.Bounds(), image.White, image.Point{}, draw.Src)
	(&font.Drawer{Dst: page, Src: image.Black, Face: basicfont.Face7x13, Dot: fixed.P(40, 60)}).DrawString("SPECIMEN: " + caption)
	var encoded bytes.Buffer
	_ = png.Encode(&encoded, page) // A buffer takes any write.
	return encoded.Bytes()
}
