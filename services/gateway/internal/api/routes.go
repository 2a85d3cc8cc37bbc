package api

import (
	"net/http"
	"strings"
	"sync"

	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	// The services whose RPCs pass through the gateway, for their descriptors.
	_ "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	_ "github.com/bonafide-trust/bonafide/pkg/gen/eidv/v1"
	_ "github.com/bonafide-trust/bonafide/pkg/gen/identity/v1"
	_ "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/openapi"
)

// routeOf names a request's route as the API's description does. Whatever is not described
// shares one name, so that a caller cannot make up routes to get more allowances.
func routeOf(r *http.Request) string {
	if service, method, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/"); strings.HasPrefix(service, "bonafide.") {
		found, _ := protoregistry.GlobalFiles.FindDescriptorByName(protoreflect.FullName(service + "." + method))
		if _, isMethod := found.(protoreflect.MethodDescriptor); isMethod {
			return r.URL.Path
		}
	}
	segments := strings.Split(r.URL.Path, "/")
	name, mostWords := "other "+r.Pattern, 0
	for _, route := range describedRoutes()[shape{r.Method, len(segments)}] {
		if words := route.wordsMatching(segments); words > mostWords {
			name, mostWords = route.name, words
		}
	}
	return name
}

type shape struct {
	method   string
	segments int
}

type describedRoute struct {
	name     string
	segments []string
}

// wordsMatching counts the segments that are no parameter, and is 0 if one of them differs.
func (d describedRoute) wordsMatching(segments []string) (words int) {
	for i, segment := range d.segments {
		switch {
		case strings.HasPrefix(segment, "{"):
		case segment != segments[i]:
			return 0
		default:
			words++
		}
	}
	return words
}

var describedRoutes = sync.OnceValue(func() map[shape][]describedRoute {
	byShape := map[shape][]describedRoute{}
	for _, name := range openapi.Routes() {
		method, path, _ := strings.Cut(name, " ")
		route := describedRoute{name: name, segments: strings.Split(path, "/")}
		key := shape{method, len(route.segments)}
		byShape[key] = append(byShape[key], route)
	}
	return byShape
})
