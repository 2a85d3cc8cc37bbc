package rest

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/input"
)

const (
	defaultPageSize = 50
	maxPageSize     = 200
)

// PathID returns a path parameter that is an id. What is not a UUID is 404.
func PathID(r *http.Request, name string) uuid.UUID { return input.IDOrNil(r.PathValue(name)) }

// QueryID returns a query parameter that is a UUID, or nil if it is absent.
func QueryID(r *http.Request, name string) (*uuid.UUID, error) {
	text := strings.TrimSpace(r.URL.Query().Get(name))
	if text == "" {
		return nil, nil
	}
	id, err := uuid.Parse(text)
	if err != nil {
		return nil, apierror.InvalidField(name, "must be a UUID")
	}
	return &id, nil
}

// QueryFlag returns a query parameter that is true or false. Its bare name
// means true.
func QueryFlag(r *http.Request, name string) (bool, error) {
	query := r.URL.Query()
	if query.Get(name) == "" {
		return query.Has(name), nil
	}
	flag, err := strconv.ParseBool(query.Get(name))
	if err != nil {
		return false, apierror.InvalidField(name, "must be true or false")
	}
	return flag, nil
}

// Page is one page of a list. NextCursor is empty on the last.
type Page[T any] struct {
	Items      []T    `json:"items"`
	NextCursor string `json:"nextCursor"`
}

// Position is what a list is ordered by: a time-ordered id or a serial number.
type Position interface{ uuid.UUID | int64 }

// PageRequest asks for the Size items that follow After, which is zero for the
// first page.
type PageRequest[P Position] struct {
	After P
	Size  int32
}

// ParsePage reads the query parameters limit and cursor.
func ParsePage[P Position](r *http.Request) (PageRequest[P], error) {
	query := r.URL.Query()
	var size int64
	if limit := query.Get("limit"); limit != "" {
		var err error
		if size, err = strconv.ParseInt(limit, 10, 32); err != nil || size < 1 {
			return PageRequest[P]{}, apierror.InvalidField("limit", "must be a number from 1 to %d", maxPageSize)
		}
	}
	return NewPageRequest[P](int32(size), query.Get("cursor"))
}

// NewPageRequest checks a size, which is 0 for the default, and a cursor. A
// size over the maximum gets the maximum.
func NewPageRequest[P Position](size int32, cursor string) (PageRequest[P], error) {
	page := PageRequest[P]{Size: min(size, maxPageSize)}
	if size <= 0 {
		page.Size = defaultPageSize
	}
	if cursor == "" {
		return page, nil
	}
	position, err := base64.RawURLEncoding.DecodeString(cursor)
	if err == nil {
		switch after := any(&page.After).(type) {
		case *uuid.UUID:
			*after, err = uuid.ParseBytes(position)
		case *int64:
			*after, err = strconv.ParseInt(string(position), 10, 64)
		}
	}
	if err != nil {
		return page, apierror.InvalidField("cursor", "must be the nextCursor of an earlier page")
	}
	return page, nil
}

// Fetch is how many rows to query for: one more than the page holds, which
// shows whether another page follows.
func (p PageRequest[P]) Fetch() int32 { return p.Size + 1 }

// NewPage makes a page of up to request.Fetch() rows. item returns how a row is
// shown, and its position.
func NewPage[P Position, Row, Item any](request PageRequest[P], rows []Row, item func(Row) (Item, P)) Page[Item] {
	page := Page[Item]{Items: make([]Item, 0, len(rows))}
	var last P
	for _, row := range rows {
		if len(page.Items) == int(request.Size) {
			page.NextCursor = base64.RawURLEncoding.EncodeToString(fmt.Append(nil, last))
			break
		}
		var shown Item
		shown, last = item(row)
		page.Items = append(page.Items, shown)
	}
	return page
}
