package rest

import (
	"context"
	"net/http"

	"github.com/google/uuid"
)

// Endpoint makes a Handler of a function that returns the reply.
func Endpoint[Reply any](status int, serve func(*http.Request) (Reply, error)) Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		reply, err := serve(r)
		if err != nil {
			return err
		}
		return JSON(w, status, reply)
	}
}

// WithBody is Endpoint for a route that takes a JSON body.
func WithBody[Body, Reply any](status int, serve func(*http.Request, Body) (Reply, error)) Handler {
	return Endpoint(status, func(r *http.Request) (reply Reply, err error) {
		body, err := Decode[Body](r)
		if err != nil {
			return reply, err
		}
		return serve(r, body)
	})
}

// Creating serves a use case that makes something from the body.
func Creating[Body, Reply any](create func(context.Context, Body) (Reply, error)) Handler {
	return WithBody(http.StatusCreated, func(r *http.Request, body Body) (Reply, error) { return create(r.Context(), body) })
}

// ByID serves a use case that needs only the path's {id}.
func ByID[Reply any](serve func(context.Context, uuid.UUID) (Reply, error)) Handler {
	return Endpoint(http.StatusOK, func(r *http.Request) (Reply, error) { return serve(r.Context(), PathID(r, "id")) })
}

// Listing serves a list that has no filters.
func Listing[P Position, Item any](list func(context.Context, PageRequest[P]) (Page[Item], error)) Handler {
	return Endpoint(http.StatusOK, func(r *http.Request) (Page[Item], error) {
		page, err := ParsePage[P](r)
		if err != nil {
			return Page[Item]{}, err
		}
		return list(r.Context(), page)
	})
}

// Success is the wrapper of replies under /api/v1/identity.
type Success[T any] struct {
	Success bool `json:"success"`
	Data    T    `json:"data"`
}

// Wrapped puts a use case's result in a Success.
func Wrapped[T any](data T, err error) (Success[T], error) {
	return Success[T]{Success: true, Data: data}, err
}
