package identityresolver_test

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"testing"

	"connectrpc.com/connect"
	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/deadletter"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	identityv1 "github.com/bonafide-trust/bonafide/pkg/gen/identity/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/identity/v1/identityv1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	identityresolver "github.com/bonafide-trust/bonafide/services/identity-resolver"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/app"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
)

var sampleValues = map[string]string{
	"NG/BVN": "22544332211", "NG/NIN": "07654321098", "NG/TIN": "87654321-0002", "NG/PASSPORT": "B76543210", "NG/PHONE": "0805 555 0101",
	"NG/VOTER_ID": "91A2B3C4D5E6F708192", "NG/DRIVERS_LICENSE": "LAG76543BB02", "NG/ACCOUNT": "0123456785",
	"KE/NIN": "7654321", "KE/TIN": "A987654321Q", "KE/PASSPORT": "BK765432", "KE/PHONE": "+254722000111", "KE/DRIVERS_LICENSE": "7654321",
	"GH/NIN": "GHA-987654321-5", "GH/TIN": "P0000000019", "GH/PASSPORT": "G7654321", "GH/PHONE": "0245550101", "GH/VOTER_ID": "9876543210",
	"GH/DRIVERS_LICENSE": "C7654321", "GH/ACCOUNT": "1441000987654",
	"ZA/NIN": southAfricanID, "ZA/TIN": "9000000001", "ZA/PASSPORT": "M76543210", "ZA/PHONE": "0835550101",
	"ZA/DRIVERS_LICENSE": "40240001ABCD", "ZA/ACCOUNT": "62012345678",
}

// sample returns a verification of Ngozi for any topic, and makes her the holder of its identifier.
func (w *world) sample(code string, topic country.Topic) (path string, _ app.Request) {
	value := sampleValues[code+"/"+string(topic)]
	if !topic.IsBiometric() {
		w.enrol(code, string(topic), value)
	}
	routes := map[country.Topic]string{country.Account: "/verify-account", country.Liveness: "/liveness", country.FaceMatch: "/face-match"}
	banks := map[string]string{"NG": "000013", "GH": "300304", "ZA": "051001"}
	return cmp.Or(routes[topic], "/verify"), app.Request{
		Country: code, SubjectID: "s", Type: string(topic), Value: value, MatchAgainst: ngozi,
		AccountNumber: value, BankCode: banks[code], ExpectedName: "Ezeanyika Ngozichukwu",
		Image: picture(""), Selfie: picture(""), Reference: picture(""),
	}
}

type listedCountry struct {
	Country                  string
	Capabilities, NotCovered []country.Topic
	IdentifierTypes          []struct {
		Type     country.Topic
		Requires []string
	}
}

func (r *replica) countries() []listedCountry {
	return data[rest.Page[listedCountry]](r.tenant.Get(base + "/countries")).Items
}

// /countries must agree with what then happens, for each provider alone and in each generation of its replies.
func TestEachProviderVerifiesExactlyWhatIsListed(t *testing.T) {
	w := newWorld(t)
	for slot, want := range map[string]int{"smile-id": 12, "dojah": 20, "nimc": 10, "iprs": 7} {
		alone := w.startReplica(uncached, func(cfg *identityresolver.Config) {
			cfg.Providers = map[string]identityresolver.ProviderConfig{slot: cfg.Providers[slot]}
		})
		listed := 0
		for _, c := range alone.countries() {
			listed += len(c.Capabilities)
			for _, topic := range country.Find(c.Country).Capabilities() {
				route, request := w.sample(c.Country, topic)
				if !slices.Contains(c.Capabilities, topic) {
					assert.Contains(t, c.NotCovered, topic)
					alone.tenant.Post(base+route, request).ExpectError(http.StatusUnprocessableEntity, "NOT_COVERED")
					continue
				}
				assert.Equal(t, "verified/"+slot+"/", summary(alone.verify(route, request)), "%s %s", c.Country, topic)
				if slot == "smile-id" || slot == "dojah" {
					w.setModes("older", slot)
					assert.Equal(t, "verified/"+slot+"/", summary(alone.verify(route, request)), "older %s %s", c.Country, topic)
					w.setModes("ok", slot)
				}
			}
		}
		assert.Equal(t, want, listed, slot)
		alone.stop()
	}
}

func TestWhatNobodyCoversIsRefusedAndLeavesNothing(t *testing.T) {
	w := newWorld(t)
	uncovered := map[string][]country.Topic{
		"NG": {}, "KE": {},
		"GH": {country.TIN, country.Phone, country.Account},
		"ZA": {country.TIN, country.Passport, country.DriversLicense, country.Account},
	}
	for _, c := range w.countries() {
		assert.Equal(t, uncovered[c.Country], c.NotCovered, c.Country)
		for _, listed := range c.IdentifierTypes {
			assert.NotContains(t, uncovered[c.Country], listed.Type)
			if c.Country == "GH" && listed.Type == country.DriversLicense {
				assert.Equal(t, []string{"fullName", "dateOfBirth"}, listed.Requires)
			}
		}
	}
	refusal := func(route string, request app.Request) string {
		keyed := w.tenant.With("Idempotency-Key", "one key")
		return keyed.Post(base+route, request).ExpectError(http.StatusUnprocessableEntity, "NOT_COVERED").Message
	}
	require.Zero(t, w.callsDuring(func() {
		for code, topics := range uncovered {
			for _, topic := range topics {
				assert.Contains(t, refusal(w.sample(code, topic)), "/countries")
			}
		}
		route, undated := w.sample("GH", country.DriversLicense)
		undated.MatchAgainst = &match.Person{FullName: "Ngozichukwu Ezeanyika"}
		assert.Contains(t, refusal(route, undated), "matchAgainst has fullName and dateOfBirth")
		assert.Contains(t, refusal("/resolve", undated), "matchAgainst has fullName and dateOfBirth")
	}))

	client := identityv1connect.NewIdentityResolverServiceClient(w.tenant, w.tenant.URL)
	_, err := client.Resolve(t.Context(), &identityv1.ResolveRequest{Country: "GH", Type: "TIN", Value: sampleValues["GH/TIN"]})
	failure, ok := errors.AsType[*connect.Error](err)
	require.True(t, ok)
	assert.Equal(t, connect.CodeInvalidArgument, failure.Code())
	assert.Contains(t, string(failure.Details()[0].Bytes()), "NOT_COVERED")

	w.setModes("not-activated", "smile-id")
	assert.Contains(t, refusal(w.sample("GH", country.NIN)), "do not offer it")
	assert.Contains(t, w.Logs(), "does not offer a route")
	for _, table := range []string{"outbox", "verifications", "lookups"} {
		assert.Zero(t, w.Count(`SELECT count(*) FROM identity_resolver.`+table), table)
	}
}

func TestADeadLetterThatNobodyCoversEnds(t *testing.T) {
	w := newWorld(t)
	id := uuid.New()
	const request = `{"country": "GH", "subjectId": "s", "type": "TIN", "value": "P0000000019", "matchAgainst": {"fullName": "Kofi Mensah"}}`
	parcel, err := deadletter.Seal(w.tenantKey(), id, &deadletterv1.CapturedRequest{OriginalRequest: []byte(request)})
	require.NoError(t, err)

	// The first release named no provider in the route of such a dead letter.
	assert.True(t, w.recovered("GH/TIN"))
	assert.True(t, w.recovered("ZA/PASSPORT+surname"))
	assert.False(t, w.recovered("GH/TIN gra"), "a provider that was unbound may be bound again")
	response := w.replay(&deadletterv1.ReplayRequest{
		DeadLetterId: id.String(), TenantId: w.caller.TenantID.String(), Kind: "tin", Parcel: parcel, Route: "GH/TIN",
	})
	assert.Equal(t, "REPLAY_OUTCOME_NOT_COVERED", response.GetOutcome().String())
	assert.Zero(t, w.Count(`SELECT count(*) FROM identity_resolver.verifications`))
}
