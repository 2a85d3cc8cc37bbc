package vendors

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

// TruliooConfig names an account and one of its packages.
type TruliooConfig struct {
	URL              string        `koanf:"url" help:"Trulioo's API, such as https://api.trulioo.com. Setting it binds the adapter."`
	TokenURL         string        `koanf:"token_url" help:"Such as https://auth-api.trulioo.com/connect/token."`
	ClientID         string        `koanf:"client_id" help:"The account's OAuth client."`
	ClientSecret     config.Secret `koanf:"client_secret" help:"Its secret."`
	PackageID        string        `koanf:"package_id" help:"A package that holds this slot's source and no other."`
	Consents         []string      `koanf:"consents" help:"The sources that customers have consented to, by Trulioo's names."`
	VerificationType string        `koanf:"verification_type" help:"Live, Test or Demo. Empty means Live."`
}

// Trulioo is the verification API, v3. Its package decides which source answers.
type Trulioo struct {
	client *http.Client
	cfg    TruliooConfig
	token  atomic.Pointer[oauth2.Token]
}

// NewTrulioo returns the adapter.
func NewTrulioo(client *http.Client, cfg TruliooConfig) *Trulioo {
	return &Trulioo{client: client, cfg: cfg}
}

// Covers takes passports and licences.
func (*Trulioo) Covers(route kyc.Route) bool {
	return route.Type == kyc.Passport || route.Type == kyc.Licence
}

// Confirm asks the document's issuer.
func (t *Trulioo) Confirm(ctx context.Context, q Question) (answer Answer[kyc.IssuerVerdict], err error) {
	reply, err := t.verify(ctx, q, documentFields(q.Claim))
	if err != nil {
		return answer, err
	}
	answer.Ref = reference(reply.TransactionID)
	// A source that failed also gives nomatch, inside a 200.
	confirmed := reply.Record.RecordStatus == "match" && reply.documentMatches()
	switch err := reply.fault(); {
	case confirmed && !reply.ignoredAField():
		answer.Finding = kyc.Confirmed
	case err != nil:
		return answer, err
	case reply.Record.RecordStatus == "match":
		// The package matched the person against a source that never saw the document.
		answer.Finding = kyc.CannotSay
	case reply.documentMatches() && !reply.anyFieldDiffers():
		// The account's match rule wants more than the source holds.
		answer.Finding = kyc.CannotSay
	default:
		answer.Finding = kyc.Denied
	}
	return answer, nil
}

// Match asks the bureau.
func (t *Trulioo) Match(ctx context.Context, q Question) (answer Answer[kyc.BureauMatch], err error) {
	reply, err := t.verify(ctx, q, truliooFields{PersonInfo: personOf(q.Customer), Location: locationOf(q.Address)})
	if err = cmp.Or(err, reply.fault()); err != nil {
		return answer, err
	}
	answer.Ref = reference(reply.TransactionID)
	answer.Finding = kyc.BureauMatch{
		// A customer with one name loses nothing by it.
		GivenName:   reply.matches("FirstGivenName") || q.Customer.FirstName == "" && reply.matches("FirstSurName"),
		FamilyName:  reply.matches("FirstSurName"),
		DateOfBirth: reply.matches("DayOfBirth", "MonthOfBirth", "YearOfBirth"),
		Address:     reply.matches("PostalCode", "Address1") || reply.matches("PostalCode", "StreetName", "BuildingNumber"),
	}
	return answer, nil
}

func (t *Trulioo) verify(ctx context.Context, q Question, fields truliooFields) (reply truliooReply, err error) {
	token, err := t.accessToken(ctx)
	if err != nil {
		return reply, err
	}
	request := truliooRequest{
		VerificationType: cmp.Or(t.cfg.VerificationType, "Live"), PackageID: t.cfg.PackageID, CountryCode: q.Jurisdiction,
		CustomerReferenceID: q.CheckID.String(), ConsentForDataSources: t.cfg.Consents, DataFields: fields,
	}
	if deadline, ok := ctx.Deadline(); ok {
		request.Timeout = max(1, int(time.Until(deadline).Seconds()))
	}
	reply, err = postJSON[truliooReply](ctx, wire{t.client, t.cfg.URL, "Authorization", "Bearer " + token.AccessToken}, "/v3/verifications/verify", request)
	if errors.Is(err, statusError(http.StatusUnauthorized)) {
		t.token.CompareAndSwap(token, nil)
		return reply, fmt.Errorf("%w: the token was withdrawn", ErrUnavailable)
	}
	// Trulioo reports a customer's bad fields inside a 200. Its 400 may be our account's
	// fault, and must not pass for an answer about the customer.
	if errors.Is(err, statusError(http.StatusBadRequest)) {
		return reply, fmt.Errorf("%w: status 400; check the account and its package", ErrUnusable)
	}
	return reply, err
}

// accessToken does without an oauth2.TokenSource, whose fetch takes no deadline
// from its caller and holds up all the others.
func (t *Trulioo) accessToken(ctx context.Context) (*oauth2.Token, error) {
	if token := t.token.Load(); token.Valid() {
		return token, nil
	}
	grant := clientcredentials.Config{
		ClientID: t.cfg.ClientID, ClientSecret: t.cfg.ClientSecret.Reveal(), TokenURL: t.cfg.TokenURL,
		Scopes: []string{"napi.api"}, AuthStyle: oauth2.AuthStyleInParams,
	}
	token, err := grant.Token(context.WithValue(ctx, oauth2.HTTPClient, t.client))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		if status := statusError(refusal.Response.StatusCode); !errors.Is(status, ErrUnavailable) {
			return nil, fmt.Errorf("%w: the credentials were refused with status %d", ErrUnusable, int(status))
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%w: get a token: %w", ErrUnavailable, err)
	}
	t.token.Store(token)
	return token, nil
}
