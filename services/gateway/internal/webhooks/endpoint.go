package webhooks

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/store"
)

const (
	secretBytes = 32
	// secretOverlap is how long a secret goes on signing beside its successor.
	secretOverlap = 24 * time.Hour
)

// endpoint is the part of a webhook that rests encrypted.
type endpoint struct {
	URL           string    `json:"url"`
	Secret        []byte    `json:"secret"`
	Previous      []byte    `json:"previous,omitempty"`
	PreviousUntil time.Time `json:"previousUntil,omitzero"`
}

func endpointPurpose(webhook uuid.UUID) string { return "endpoint of webhook " + webhook.String() }

func openEndpoint(key *envelope.Key, row store.Webhook) (endpoint, error) {
	return envelope.OpenJSON[endpoint](key, endpointPurpose(row.ID), row.SealedEndpoint)
}

func newSecret() []byte {
	secret := make([]byte, secretBytes)
	_, _ = rand.Read(secret) // It never fails.
	return secret
}

// shownSecret is the form that the Standard Webhooks libraries take.
func (e endpoint) shownSecret() string { return "whsec_" + base64.StdEncoding.EncodeToString(e.Secret) }

// sign sets the three Standard Webhooks headers.
func (e endpoint) sign(header http.Header, event uuid.UUID, now time.Time, payload []byte) {
	secrets := [][]byte{e.Secret}
	if now.Before(e.PreviousUntil) {
		secrets = append(secrets, e.Previous)
	}
	timestamp := strconv.FormatInt(now.Unix(), 10)
	var signatures []string
	for _, secret := range secrets {
		mac := hmac.New(sha256.New, secret)
		mac.Write([]byte(event.String() + "." + timestamp + "."))
		mac.Write(payload)
		signatures = append(signatures, "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	}
	header.Set("Webhook-Id", event.String())
	header.Set("Webhook-Timestamp", timestamp)
	header.Set("Webhook-Signature", strings.Join(signatures, " "))
}
