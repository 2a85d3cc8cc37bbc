package senderregistry_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
)

func printableNames(cfg *senderregistry.Config) { cfg.AlphaCharacters = "printable" }

// assertActiveEverywhere asks for the owner's value, as it is typed, by each way of looking one up.
func (r *registry) assertActiveEverywhere(values ...string) {
	r.t.Helper()
	conn, err := grpc.NewClient(r.cfg.GRPCListen, grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(r.t, err)
	defer func() { _ = conn.Close() }()
	ctx := metadata.AppendToOutgoingContext(r.t.Context(), "authorization", "Bearer "+r.Token(testenv.Staff("router", auth.RoleService)))
	local := r.local(r.lookupURL())
	for _, value := range values {
		request := &senderv1.VerifyRequest{SenderId: value, TenantId: r.owner.TenantID.String()}
		assert.Equal(r.t, senderv1.Action_ACTION_ALLOW, r.verify(value, r.owner).GetAction(), value)

		var answer senderv1.VerifyResponse
		require.NoError(r.t, conn.Invoke(ctx, senderv1connect.SenderIdRegistryServiceVerifyProcedure, request, &answer))
		assert.Equal(r.t, active, answer.GetStatus(), value)

		batch, err := r.lookups.BatchVerify(ctx, &senderv1.BatchVerifyRequest{Requests: []*senderv1.VerifyRequest{request}})
		require.NoError(r.t, err)
		assert.Equal(r.t, active, batch.GetResponses()[0].GetStatus(), value)

		assert.True(r.t, local.Verify(value, r.owner.TenantID).Allowed(), value)
		_, err = r.lookups.GetReputation(ctx, &senderv1.GetReputationRequest{SenderId: value})
		assert.NoError(r.t, err, value)
		r.find(url.QueryEscape(value))
	}
}

func TestPrintableNamesHoldEverywhereAndOutliveTheSetting(t *testing.T) {
	r := newRegistry(t, printableNames)
	values := []string{"FM/Health", "Mario's", "+Plus", "<b>x</b>", "../a", "a.*.>", "100%_a", `a\`, "a?b#c"}
	r.imported(r.owner, values...)
	assert.Len(t, r.AwaitMessages(events.SenderImported, len(values)), len(values))
	assert.Equal(t, "YUM!", r.activated("Yum!").Value)
	values = append(values, "Yum!")
	r.assertActiveEverywhere(values...)
	assert.EqualValues(t, "ALPHA", r.find("%2Bplus").Type)

	turnedBack := r.replica()
	turnedBack.assertActiveEverywhere(values...)
	for _, value := range values {
		found := turnedBack.anonymous.Get("/v1/sender-ids/public/search?q=" + url.QueryEscape(value)).Expect(http.StatusOK)
		items := testenv.Decode[struct{ Items []struct{ Value string } }](found).Items
		assert.Equal(t, []struct{ Value string }{{strings.ToUpper(value)}}, items)
	}
	turnedBack.suspend(turnedBack.find("FM/HEALTH"))
	r.awaitStatus("fm/health", r.owner, suspended)
	refused := turnedBack.send(r.owner, r.submission(r.owner, "NEW/NAME")).ExpectError(http.StatusBadRequest, "SID_VALUE_INVALID")
	assert.Contains(t, refused.Message, "registry.alpha_characters")
}

func TestPunctuationHidesNoImitation(t *testing.T) {
	r := newRegistry(t, printableNames)
	r.imported(r.owner, "FM/HEALTH", "YUM!", "ACME", "PAYPAL", "CITI", "KE$HA")
	for text, imitated := range map[string]string{
		"FMHEALTH": "FM/HEALTH", "FM*HEALTH": "FM/HEALTH", "YUM": "YUM!", "YUM$": "YUM!",
		"ACME!": "ACME", "@ACME": "ACME", "(ACME)": "ACME",
		"ACME!!!!": "ACME", "PAYPA!": "PAYPAL", "C!TI!": "CITI", "KESHA": "KE$HA", "YUK!": "",
	} {
		assert.Equal(t, imitated, r.verify(text, r.rival).GetLookalikeOf(), text)
	}
	seen := record(r.reviewer.Get(staff(r.submit(r.rival, "ACME!"))))
	require.Len(t, seen.Lookalikes, 1)
	assert.Equal(t, "ACME", seen.Lookalikes[0].Value)

	for _, value := range []string{"MY B@NK", "BANK!", "B/A/N/K", "MY!B@NK"} {
		r.send(r.rival, r.submission(r.rival, value)).ExpectError(http.StatusUnprocessableEntity, "SID_RESTRICTED_REQUIREMENTS_UNMET")
	}
	for _, value := range []string{"INFO!", "*ALERT*", "$M$"} {
		refused := r.send(r.rival, r.submission(r.rival, value)).ExpectError(http.StatusBadRequest, "SID_VALUE_INVALID")
		assert.Contains(t, refused.Message, "generic")
	}
}

func TestAnUnknownSetOfCharactersIsRefused(t *testing.T) {
	cfg := senderregistry.DefaultConfig()
	cfg.Shared.PublicURL, cfg.AlphaCharacters = publicURL, "ascii"
	assert.ErrorContains(t, cfg.Validate(), "registry.alpha_characters")
}
