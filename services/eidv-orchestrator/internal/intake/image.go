package intake

import (
	"encoding/base64"
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/input"
)

// MaxImageBytes is the most that an image may take once decoded from base64.
const MaxImageBytes = 20 << 20

// Base64 returns the bytes of an image that may be a data URI, in either alphabet,
// broken into lines or without padding.
func Base64(form *input.Form, field, text string) []byte {
	text = strings.TrimSpace(text)
	if prefix, data, found := strings.Cut(text, ","); found && strings.HasPrefix(strings.ToLower(prefix), "data:") {
		text = data
	}
	encoding := base64.RawStdEncoding
	if strings.Contains(text, "-") || strings.Contains(text, "_") {
		encoding = base64.RawURLEncoding
	}
	content, err := encoding.DecodeString(strings.TrimRight(strings.ReplaceAll(text, " ", ""), "=\r\n"))
	if err != nil {
		form.Fail(field, "must be base64, or a base64 data URI")
	}
	return content
}

// Image checks that an image is there, and within the limit.
func Image(form *input.Form, field string, content []byte) {
	switch {
	case len(content) == 0:
		form.Fail(field, "is required")
	case len(content) > MaxImageBytes:
		form.Fail(field, "is over the limit of %d MiB", MaxImageBytes>>20)
	}
}
