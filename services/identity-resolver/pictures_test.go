package identityresolver_test

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"image/jpeg"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/picture/picturetest"
	identityresolver "github.com/bonafide-trust/bonafide/services/identity-resolver"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/app"
)

func TestAVendorIsSentOnlyPicturesThatItCanRead(t *testing.T) {
	t.Parallel()
	sent := make(chan []byte, 10)
	w := newWorld(t, func(cfg *identityresolver.Config) {
		dojah := cfg.Providers["dojah"]
		target, err := url.Parse(dojah.URL)
		require.NoError(t, err)
		tap := httptest.NewServer(http.HandlerFunc(func(reply http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			var call struct{ Image []byte }
			assert.NoError(t, json.Unmarshal(body, &call))
			sent <- call.Image
			r.Body = io.NopCloser(bytes.NewReader(body))
			httputil.NewSingleHostReverseProxy(target).ServeHTTP(reply, r)
		}))
		t.Cleanup(tap.Close)
		dojah.URL = tap.URL
		cfg.Providers["dojah"] = dojah
	})
	request := func(name string) app.Request {
		image := app.Image{Base64: base64.StdEncoding.EncodeToString(picturetest.File(t, name))}
		return app.Request{Country: "GH", SubjectID: "s", Image: &image}
	}

	for name, problem := range map[string]string{
		"photo.heic": "this is a HEIC picture, so save it as JPEG", "two-pages.tiff": "send one picture",
	} {
		refusal := w.tenant.Post(base+"/liveness", request(name)).ExpectError(http.StatusBadRequest, "BAD_REQUEST")
		assert.Contains(t, refusal.Message, problem)
	}
	for _, name := range []string{"grain-420-no-tables.jpg", "sideways.webp", "sideways.tiff"} {
		require.Equal(t, "verified/dojah/", summary(w.verify("/liveness", request(name))))
		pixels, err := jpeg.Decode(bytes.NewReader(<-sent))
		require.NoError(t, err, name)
		assert.Greater(t, pixels.Bounds().Dx(), pixels.Bounds().Dy(), "%s is upright", name)
	}
	for _, name := range []string{"64-megapixels.jpg", "progressive-restarts.jpg"} {
		require.Equal(t, "verified/dojah/", summary(w.verify("/liveness", request(name))))
		assert.True(t, bytes.Equal(picturetest.File(t, name), <-sent), "%s is sent as it came", name)
	}
}
