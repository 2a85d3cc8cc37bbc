package gateway_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/services/gateway"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/accounts"
)

type grant struct {
	Token     string `json:"access_token"`
	ExpiresIn int    `json:"expires_in"`
}

func (d *door) grant(key accounts.Key) grant {
	return testenv.Decode[grant](d.as(key.Secret).Post("/oauth/token", nil).Expect(200))
}

func (d *door) staffKey(role string, expiresAt *time.Time) accounts.Key {
	return testenv.Decode[accounts.Key](d.admin.Post("/v1/admin/keys", accounts.NewKey{Name: "staff", Roles: []string{role}, ExpiresAt: expiresAt}).Expect(201))
}

func (d *door) publishedKeys() (ids []string) {
	for _, key := range testenv.Decode[jose.JSONWebKeySet](d.as("").Get("/.well-known/jwks.json")).Keys {
		ids = append(ids, key.KeyID)
	}
	return ids
}

func signerOf(t *testing.T, token string) string {
	parsed, err := jose.ParseSignedCompact(token, []jose.SignatureAlgorithm{jose.ES256})
	require.NoError(t, err)
	return parsed.Signatures[0].Header.KeyID
}

func TestRotatingTheSigningKeyEndsNoToken(t *testing.T) {
	d := newDoor(t)
	engine := d.staffKey("platform.service", nil)
	require.NoError(t, gateway.RotateSigningKey(t.Context(), d.cfg, false))
	testenv.Await(t, "the new key to be published", func() bool { return len(d.publishedKeys()) == 2 })
	ids := d.publishedKeys()

	d.Clock.Advance(accounts.SigningLead - time.Second)
	last := d.grant(engine).Token
	assert.Equal(t, ids[0], signerOf(t, last), "it does not sign before everybody can know it")
	d.Clock.Advance(time.Second)
	assert.Equal(t, ids[1], signerOf(t, d.grant(engine).Token))

	d.Clock.Advance(d.cfg.ServiceTokenLifetime - time.Minute)
	d.seenBehind(d.as(last))
	d.Clock.Advance(time.Minute + accounts.SigningLead)
	assert.Equal(t, ids[1:], d.publishedKeys())
}

func TestASigningKeyCanBeEndedAtOnce(t *testing.T) {
	d := newDoor(t)
	engine := d.staffKey("platform.service", nil)
	stolen := d.grant(engine).Token
	require.NoError(t, gateway.RotateSigningKey(t.Context(), d.cfg, true))
	testenv.Await(t, "the old key to go", func() bool { return d.publishedKeys()[0] != signerOf(t, stolen) })
	d.as(stolen).Get("/v1/me").ExpectError(401, "UNAUTHORIZED")
	d.seenBehind(d.as(engine.Secret))
}

func TestATokenDoesNotOutliveItsKey(t *testing.T) {
	d := newDoor(t)
	brief := d.grant(d.staffKey("platform.service", new(d.Clock.Now().Add(10*time.Minute))))
	assert.InDelta(t, 600, brief.ExpiresIn, 1)

	admin := d.staffKey("platform.sid.admin", nil)
	byToken, permanent := d.as(d.grant(admin).Token), accounts.NewKey{Name: "back door", Roles: []string{"platform.sid.admin"}}
	byToken.Post("/v1/admin/keys", permanent).Expect(201)
	d.admin.Send(http.MethodDelete, "/v1/admin/keys/"+admin.ID.String(), nil).Expect(200)
	assert.Contains(t, byToken.Post("/v1/admin/keys", permanent).ExpectError(401, "UNAUTHORIZED").Message, "revoked")

	d.Clock.Advance(11 * time.Minute)
	d.as(brief.Token).Get("/v1/me").ExpectError(401, "UNAUTHORIZED")
}
