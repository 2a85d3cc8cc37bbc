package intake

import "github.com/bonafide-trust/bonafide/pkg/input"

// MaxImageBytes is the most that an image may take once decoded from base64.
const MaxImageBytes = 20 << 20

// Image checks that an image is there, and within the limit.
func Image(form *input.Form, field string, content []byte) {
	switch {
	case len(content) == 0:
		form.Fail(field, "is required")
	case len(content) > MaxImageBytes:
		form.Fail(field, "is over the limit of %d MiB", MaxImageBytes>>20)
	}
}
