package input_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/bonafide-trust/bonafide/pkg/input"
)

func TestBase64Spellings(t *testing.T) {
	for _, text := range []string{
		"+/+/+w==", "+/+/+w", "-_-_-w==", "+/+/\r\n+w==\r\n", "+/+/\n\t+w==", "data:image/jpeg;base64,+/+/+w==", " DATA:image/svg+xml;charset=utf-8;BASE64, +/+/+w==",
	} {
		var form input.Form
		assert.Equal(t, []byte{0xfb, 0xff, 0xbf, 0xfb}, form.Base64("image", text), text)
		assert.NoError(t, form.Err(), text)
	}
	var form input.Form
	form.Base64("image", "not, base64")
	assert.ErrorContains(t, form.Err(), "image must be base64")
}

func TestTimeSpellings(t *testing.T) {
	midnight := time.Date(2027, 1, 31, 0, 0, 0, 0, time.UTC)
	for _, text := range []string{
		"2027-01-31", " 2027-01-31t00:00:00z ", "2027-01-31 00:00", "2027-01-31T01:00:00+01:00", "2027-01-31T01:00:00 01:00", "2027-01-31 01:00 01:00",
	} {
		var form input.Form
		assert.Equal(t, &midnight, form.OptionalTime("since", text), text)
	}
	for text, refused := range map[string]bool{" ": false, "31/01/2027": true, "2027-02-30": true, "9999-12-31T23:00:00-05:00": true} {
		var form input.Form
		assert.Nil(t, form.OptionalTime("since", text), text)
		assert.Equal(t, refused, form.Err() != nil, text)
	}
}
