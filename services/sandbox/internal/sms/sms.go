// Package sms stands in for an operator's ChannelRouterService, and keeps the
// messages for reading.
package sms

import (
	"context"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"

	channelv1 "github.com/bonafide-trust/bonafide/pkg/gen/channel/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/channel/v1/channelv1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

const maxKept = 10_000

type message struct {
	To   string `json:"to"`
	Text string `json:"text"`
	key  string
}

type network struct {
	mu   sync.Mutex
	sent []message
}

// Register adds the service and its control route.
func Register(router *rest.Router, slot *switchboard.Slot, log *slog.Logger) {
	n := &network{}
	path, handler := channelv1connect.NewChannelRouterServiceHandler(n, rest.RPCOptions(log, rest.DefaultBodyBytes))
	router.HandlePublic(path, slot.Guard(`{"code":"unavailable"}`, handler))
	router.HandlePublic("GET /control/sms", rest.Endpoint(http.StatusOK, n.list))
}

func (n *network) Send(_ context.Context, request *channelv1.SendRequest) (*channelv1.SendResponse, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	key := request.GetIdempotencyKey()
	if !slices.ContainsFunc(n.sent, func(m message) bool { return m.key == key }) {
		n.sent = append(n.sent[max(0, len(n.sent)+1-maxKept):], message{To: request.GetTo(), Text: request.GetText(), key: key})
	}
	return &channelv1.SendResponse{MessageId: key}, nil
}

func (n *network) list(r *http.Request) (rest.Page[message], error) {
	// Parsing also forgives a plus that was not escaped, and so arrived as a space.
	typed := strings.TrimSpace(r.URL.Query().Get("to"))
	to, _ := senderid.Parse(typed, senderid.Long)
	n.mu.Lock()
	defer n.mu.Unlock()
	page := rest.Page[message]{Items: []message{}}
	for _, m := range n.sent {
		if typed == "" || m.To == to.String() {
			page.Items = append(page.Items, m)
		}
	}
	return page, nil
}
