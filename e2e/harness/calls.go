package harness

import (
	"net/http"
	"slices"
	"sync"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
)

// described is the same for every stack, since they all run one binary.
var described struct {
	sync.Mutex
	*description
}

func (s *Stack) description() *description {
	described.Lock()
	defer described.Unlock()
	if described.description == nil {
		var err error
		described.description, err = newDescription(testenv.NewClient(s.T, s.URL, "").Get("/openapi.json").Expect(http.StatusOK).Body)
		require.NoError(s.T, err)
	}
	return described.description
}

// As returns a client of the gateway. The test fails if one of its REST calls departs
// from /openapi.json. To send what is tolerated but not described, use testenv.NewClient.
func (s *Stack) As(key string) *testenv.Client {
	d := s.description()
	return testenv.NewClient(s.T, s.URL, key).Watched(func(request *http.Request, body []byte, reply *testenv.Response) {
		pattern, err := d.check(request, body, reply)
		assert.NoError(s.T, err, "%s %s departs from /openapi.json: %d %.1000s", request.Method, request.URL.Path, reply.Status, reply.Body)
		if reply.Status < http.StatusMultipleChoices {
			s.succeeded.Store(pattern, true)
		}
	})
}

// Operations returns what /openapi.json describes, by patterns such as "GET /v1/me".
func (s *Stack) Operations() map[string]*openapi3.Operation {
	operations := map[string]*openapi3.Operation{}
	for pattern, route := range s.description().routes {
		operations[pattern] = route.Operation
	}
	return operations
}

// Uncalled lists the operations that no client from As has called with success.
func (s *Stack) Uncalled() (patterns []string) {
	for pattern := range s.description().routes {
		if _, called := s.succeeded.Load(pattern); !called {
			patterns = append(patterns, pattern)
		}
	}
	slices.Sort(patterns)
	return patterns
}
