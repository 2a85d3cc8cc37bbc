package contract

import (
	"bytes"
	"image"
	"image/png"
	"net/http"
	"os"
	"strings"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/testenv"
)

// world is a stack with what is known of its contents. Paths and bodies name those
// values as $name.
type world struct {
	*harness.Stack
	known map[string]string
}

func (w *world) expand(text string) string {
	return os.Expand(text, func(name string) string {
		if name == "fresh" {
			return uuid.NewString()
		}
		require.Contains(w.T, w.known, name)
		return w.known[name]
	})
}

// reply is a success, from which values can be kept.
type reply struct {
	*testenv.Response
	w *world
}

// try sends a request such as "GET /v1/me", with any JSON body.
func (w *world) try(client *testenv.Client, request string, body ...string) *testenv.Response {
	w.T.Helper()
	method, path, _ := strings.Cut(w.expand(request), " ")
	return client.Send(method, path, w.expand(strings.Join(body, "")))
}

// call is try for a request that must succeed.
func (w *world) call(client *testenv.Client, request string, body ...string) reply {
	w.T.Helper()
	response := w.try(client, request, body...)
	require.Less(w.T, response.Status, http.StatusMultipleChoices, "%s: %s", request, response.Body)
	return reply{response, w}
}

// await repeats a request until a field of its reply has a value.
func (w *world) await(client *testenv.Client, request, field, want string) (last reply) {
	w.T.Helper()
	w.Await(request+" to show "+field+" "+want, func() bool {
		last = reply{w.try(client, request), w}
		return gjson.GetBytes(last.Body, field).String() == want
	})
	return last
}

func (r reply) field(path string) string {
	r.w.T.Helper()
	value := gjson.GetBytes(r.Body, path)
	require.True(r.w.T, value.Exists(), "no %s in %s", path, r.Body)
	return value.String()
}

func (r reply) keep(name, field string) reply {
	r.w.T.Helper()
	r.w.known[name] = r.field(field)
	return r
}

func (r reply) has(field, want string) reply {
	r.w.T.Helper()
	require.Equal(r.w.T, want, r.field(field), "%s", r.Body)
	return r
}

// picture returns a PNG that differs with its width.
func (w *world) picture(width int) []byte {
	var encoded bytes.Buffer
	require.NoError(w.T, png.Encode(&encoded, image.NewGray(image.Rect(0, 0, width, 100))))
	return encoded.Bytes()
}

// newKey makes an API key from some fields of its JSON.
func (w *world) newKey(fields string) string {
	return w.call(w.As(w.Keys.Admin), "POST /v1/admin/keys", `{"name": "contract", `, fields, `}`).field("secret")
}
