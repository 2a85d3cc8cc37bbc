package web

import (
	"net/http"
	"net/url"

	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

const pageSize = "25"

// listing is one page of a list. Next and First are links, where there is such a page.
type listing[Item any] struct {
	Items       []Item
	Next, First string
}

// list fetches the page of an API list that the query parameter "cursor" names.
func list[Item any](v *visit, path string, filter url.Values) (listing[Item], error) {
	asked := v.query("cursor")
	asked.Set("limit", pageSize)
	for name, values := range filter {
		asked[name] = values
	}
	page, err := get[rest.Page[Item]](v, path+"?"+asked.Encode())
	found := listing[Item]{Items: page.Items}
	if page.NextCursor != "" {
		found.Next = v.linkWith("cursor", page.NextCursor)
	}
	if asked.Has("cursor") {
		found.First = v.linkWith("cursor", "")
	}
	return found, err
}

// filtered is list for a filter that people type. If the API refuses it, the page is
// still shown, with the fault marked.
func filtered[Item any](v *visit, path string, filter url.Values) (listing[Item], error) {
	found, err := list[Item](v, path, filter)
	if err != nil && platform.Failure(err).Status == http.StatusBadRequest && v.refusal == nil {
		v.refusal, err = platform.Failure(err), nil
	}
	return found, err
}

// linkWith returns this page's address with one parameter changed, or left out if it is "".
func (v *visit) linkWith(name, value string) string {
	query := v.r.URL.Query()
	query.Del(name)
	if value != "" {
		query.Set(name, value)
	}
	return (&url.URL{Path: v.r.URL.Path, RawQuery: query.Encode()}).RequestURI()
}
