package input

import (
	"encoding/base64"
	"net/url"
	"strings"
	"time"
	"unicode"

	"github.com/google/uuid"
)

// Base64 returns the bytes of text that may be a data URI, in either alphabet,
// broken into lines or without padding.
func (f *Form) Base64(field, text string) []byte {
	if header, data, found := strings.Cut(text, ","); found && strings.HasSuffix(strings.ToLower(header), ";base64") {
		text = data
	}
	// An image is megabytes long, so the usual spelling is not rewritten first.
	content, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "=\r\n"))
	if err != nil {
		content, err = base64.RawStdEncoding.DecodeString(strings.Map(standardBase64, text))
	}
	if err != nil {
		f.Fail(field, "must be base64, or a base64 data URI")
	}
	return content
}

func standardBase64(r rune) rune {
	switch {
	case r == '=' || unicode.IsSpace(r):
		return -1
	case r == '-':
		return '+'
	case r == '_':
		return '/'
	}
	return r
}

var timeLayouts = []string{time.RFC3339, time.DateOnly, "2006-01-02T15:04:05", "2006-01-02T15:04Z07:00", "2006-01-02T15:04"}

// OptionalTime returns a moment in UTC, or nil for no text. A date is its midnight,
// and what names no zone is in UTC.
func (f *Form) OptionalTime(field, text string) *time.Time {
	if text = strings.ToUpper(strings.TrimSpace(text)); text == "" {
		return nil
	}
	if day, clock, found := strings.Cut(text, " "); found && len(day) == len(time.DateOnly) {
		text = day + "T" + clock
	}
	// In a query, an offset's plus sign arrives as a space unless it was escaped.
	text = strings.ReplaceAll(text, " ", "+")
	for _, layout := range timeLayouts {
		moment, err := time.Parse(layout, text)
		if moment = moment.UTC(); err == nil && moment.Year() >= 1 && moment.Year() <= 9999 {
			return &moment
		}
	}
	f.Fail(field, "must be a date such as 2027-01-31, or a time such as 2027-01-31T09:30:00Z")
	return nil
}

// IDOrNil makes what is not a UUID into uuid.Nil, which names nothing, and so is
// not found like any other unknown id.
func IDOrNil(text string) uuid.UUID {
	id, err := uuid.Parse(strings.TrimSpace(text))
	if err != nil {
		return uuid.Nil
	}
	return id
}

// IsWebURL reports whether text is an http or https URL with a host.
func IsWebURL(text string) bool {
	location, err := url.Parse(text)
	return err == nil && location.Host != "" && (location.Scheme == "http" || location.Scheme == "https")
}

// Storable makes the first maxBytes of a stranger's text fit a protobuf string and
// a Postgres column.
func Storable(text string, maxBytes int) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text[:min(len(text), maxBytes)], "\ufffd"), "\x00", "\ufffd")
}
