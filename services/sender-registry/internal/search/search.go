// Package search is the public look-up: anyone may ask who stands behind a sender ID.
package search

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/google/uuid"
	"github.com/redis/go-redis/v9"

	"github.com/bonafide-trust/bonafide/internal/sendertext"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/replica"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

const (
	pageSize      = 20
	maxQueryChars = 64
	cacheFor      = 5 * time.Minute
	// redisPatience is short, because the search works without Redis.
	redisPatience = 250 * time.Millisecond
)

// Entry is all that the public may know of a registration.
type Entry struct {
	Value            string             `json:"value"`
	OrgName          string             `json:"registrantOrgName"`
	Level            registration.Level `json:"verificationLevel"`
	State            registration.State `json:"state"`
	FirstSubmittedAt time.Time          `json:"firstSubmittedAt"`
}

// Directory answers searches.
type Directory struct {
	replica *replica.Replica
	queries *store.Queries
	redis   *redis.Client
	guard   *Guard
	// scanning admits one scan at a time: strangers get at most one core of Verify's.
	scanning chan struct{}
}

// NewDirectory returns a Directory.
func NewDirectory(registry *replica.Replica, queries *store.Queries, client *redis.Client, guard *Guard) *Directory {
	return &Directory{replica: registry, queries: queries, redis: client, guard: guard, scanning: make(chan struct{}, 1)}
}

// Search returns a page of the values that contain query.
func (d *Directory) Search(ctx context.Context, query, cursor string) (page rest.Page[Entry], _ error) {
	var form input.Form
	part := upperASCII(form.Text("q", query, maxQueryChars))
	var after senderid.Value
	position, err := base64.RawURLEncoding.DecodeString(cursor)
	if err != nil || copy(after[:], position) < len(position) {
		form.Fail("cursor", "must be the nextCursor of an earlier page")
	}
	if err := form.Err(); err != nil {
		return page, err
	}
	if err := d.guard.Admit(ctx, rest.OriginOf(ctx).IP, part+"\n"+cursor); err != nil {
		return page, err
	}

	// With the revision in its key, a cached page is never out of date.
	key := fmt.Sprintf("sid:public_search:%d:%s:%s", d.replica.Revision(), cursor, part)
	cacheCtx, cancel := context.WithTimeout(ctx, redisPatience)
	cached, cacheErr := d.redis.Get(cacheCtx, key).Bytes()
	cancel()
	if cacheErr == nil && json.Unmarshal(cached, &page) == nil {
		return page, nil
	}
	if page, err = d.find(ctx, part, after); err != nil {
		return page, err
	}
	if encoded, err := json.Marshal(page); err == nil {
		cacheCtx, cancel := context.WithTimeout(ctx, redisPatience)
		defer cancel()
		d.redis.Set(cacheCtx, key, encoded, cacheFor)
	}
	return page, nil
}

func (d *Directory) find(ctx context.Context, part string, after senderid.Value) (rest.Page[Entry], error) {
	page := rest.Page[Entry]{Items: []Entry{}}
	matches, err := d.scan(ctx, part, after)
	if err != nil {
		return page, err
	}
	if len(matches) > pageSize {
		matches = matches[:pageSize]
		page.NextCursor = base64.RawURLEncoding.EncodeToString(matches[pageSize-1].Value.Bytes())
	}
	ids := make([]uuid.UUID, len(matches))
	for i, match := range matches {
		ids[i] = match.ID
	}
	// Postgres is asked even for nothing, so that a replica that is cut off says so.
	rows, err := d.queries.RegistrationsByID(ctx, ids)
	slices.SortFunc(rows, func(a, b store.SenderID) int { return slices.Index(ids, a.ID) - slices.Index(ids, b.ID) })
	for _, row := range rows {
		page.Items = append(page.Items, Entry{Value: row.Value, OrgName: row.OrgName, Level: row.Level, State: row.State, FirstSubmittedAt: row.FirstSubmittedAt})
	}
	return page, err
}

func (d *Directory) scan(ctx context.Context, part string, after senderid.Value) ([]senderindex.Match, error) {
	select {
	case d.scanning <- struct{}{}:
		defer func() { <-d.scanning }()
		index := d.replica.Index()
		// A number is stored without the separators that people type.
		digits := strings.Join(strings.FieldsFunc(part, func(r rune) bool { return strings.ContainsRune(" -.()", r) }), "")
		if digits != part && strings.Trim(digits, "+0123456789") == "" && len(index.Search(part, senderid.Value{}, 1)) == 0 {
			part = withoutTrunkPrefix(digits)
		}
		return index.Search(part, after, pageSize+1), nil
	case <-time.After(2 * time.Second):
		return nil, apierror.Unavailable("the search", nil).WithRetryAfter(time.Second)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// withoutTrunkPrefix returns a whole international number as it is stored, and any other digits unchanged.
func withoutTrunkPrefix(digits string) string {
	if number, err := sendertext.Parse(digits, senderid.Long); err == nil && digits[0] == '+' {
		return number.String()
	}
	return digits
}

// upperASCII leaves other scripts alone: a Turkish ı must not find an I.
func upperASCII(query string) string {
	return strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' {
			return unicode.ToUpper(r)
		}
		return r
	}, query)
}
