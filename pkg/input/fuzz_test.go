package input_test

import (
	"encoding/base64"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	"github.com/bonafide-trust/bonafide/pkg/input"
)

func FuzzBase64(f *testing.F) {
	seeded.Fuzz(f, []string{"\xff\xd8\xfb\xef\xbe", "data:image/png;base64,iVBORw0K\r\nGgo="}, func(t *testing.T, content string) {
		new(input.Form).Base64("image", content)
		for _, encoding := range []*base64.Encoding{base64.StdEncoding, base64.RawURLEncoding} {
			for _, prefix := range []string{"", "data:image/jpeg;base64,"} {
				var form input.Form
				require.Equal(t, content, string(form.Base64("image", prefix+encoding.EncodeToString([]byte(content))+"\r\n")))
				require.NoError(t, form.Err())
			}
		}
	})
}
