// Package platform is the console's view of the public API: how to call it on a
// visitor's behalf, and the parts of its replies that pages show.
package platform

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

// OnBehalfOf returns a client whose calls count as the visitor's own: they carry
// the request's id, and the gateway's word for where it came from.
func OnBehalfOf(visit *http.Request, gatewayURL string, transport http.RoundTripper) apiclient.Client {
	relay := relay{next: transport, requestID: rest.OriginOf(visit.Context()).RequestID, visitor: visit.Header.Get(rest.VisitorHeader)}
	return apiclient.Client{URL: gatewayURL, HTTP: &http.Client{Transport: relay}}
}

type relay struct {
	next               http.RoundTripper
	requestID, visitor string
}

func (r relay) RoundTrip(request *http.Request) (*http.Response, error) {
	request = request.Clone(request.Context())
	request.Header.Set(rest.RequestIDHeader, r.requestID)
	if r.visitor != "" {
		request.Header.Set(rest.VisitorHeader, r.visitor)
	}
	return r.next.RoundTrip(request)
}

// Failure returns err as the API or the console itself meant it. What neither
// classified is a call that got no usable answer.
func Failure(err error) *apierror.Error {
	if refusal, ok := errors.AsType[*apiclient.Error](err); ok {
		return &apierror.Error{Status: refusal.Status, Code: refusal.Code, Message: refusal.Message, Retryable: refusal.Retryable, Details: refusal.Details}
	}
	if failure := apierror.From(err); failure.Code != apierror.CodeInternal {
		return failure
	}
	return apierror.Unavailable("the API", err)
}

// FieldOf returns the name of the field that a failure is about, or "".
func FieldOf(failure *apierror.Error) (field string) {
	_ = json.Unmarshal(failure.Details["field"], &field)
	return field
}

// WhoAmI returns the holder of the client's credential.
func WhoAmI(ctx context.Context, api apiclient.Client) (*auth.Principal, error) {
	me, err := apiclient.Get[struct {
		UserID   string
		TenantID uuid.UUID
		Roles    []auth.Role
		Scopes   []auth.Scope
		Addons   []auth.Addon
	}](ctx, api, "/v1/me")
	if err != nil {
		return nil, err
	}
	return &auth.Principal{Subject: me.UserID, TenantID: me.TenantID, Roles: me.Roles, Scopes: me.Scopes, Addons: me.Addons}, nil
}
