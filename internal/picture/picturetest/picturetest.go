// Package picturetest holds small pictures in encodings that Go cannot write. Most
// were made with libjpeg-turbo, libtiff and libwebp.
//
// A WebP or TIFF is 96×64 when upright. Unless it is a fax, its quarters are green, blue,
// black and white. A file named grain-420-… or grain-422-… has the same pixels as the JPEG whose
// name it starts with.
package picturetest

import (
	"embed"
	"testing"

	"github.com/stretchr/testify/require"
)

//go:embed files
var files embed.FS

// File returns the picture of that name.
func File(t testing.TB, name string) []byte {
	t.Helper()
	content, err := files.ReadFile("files/" + name)
	require.NoError(t, err)
	return content
}
