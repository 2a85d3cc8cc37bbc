// Package senderindex holds a whole registry in memory and answers from it. It
// knows nothing of where entries come from, or how fresh they are.
package senderindex

import (
	"sync"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

// Index is safe for concurrent use. Next to nothing in it is a pointer, so the
// garbage collector's work does not grow with the registry.
type Index struct {
	mu      sync.RWMutex
	chunks  []*chunk
	count   uint32
	byValue summaries
	// byLikeness finds the positions of a value's look-alikes.
	byLikeness table
	// byInnerName finds those of the values that are a name with something added.
	byInnerName table
	generic     *genericWords
	texts       texts
	delegates   map[uint32]delegateLists
	access      map[uuid.UUID]Access

	// stamp counts changes. changed, if anyone is waiting, is closed at the next.
	stamp   uint64
	changed chan struct{}
}

// New returns an empty Index with the default generic words.
func New() *Index { return NewWithGenericWords(DefaultGenericWords()) }

// NewWithGenericWords returns an empty Index, in which a name with any of these words
// added is a look-alike of that name.
func NewWithGenericWords(words []string) *Index {
	return &Index{
		generic: newGenericWords(words), texts: texts{byHash: map[uint64]textRef{}},
		delegates: map[uint32]delegateLists{}, access: map[uuid.UUID]Access{},
	}
}

// Len returns the number of entries.
func (x *Index) Len() int {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return int(x.count)
}

// Put stores entries, except where the index already has something newer. They
// may therefore come in any order, and more than once.
func (x *Index) Put(entries ...Entry) {
	x.mu.Lock()
	defer x.mu.Unlock()
	for _, entry := range entries {
		switch held := x.byValue.find(entry.Value); {
		case held == nil:
			x.store(x.add(entry.Value), entry)
		case x.at(held.position).id != entry.ID:
			if entry.Revision > x.at(held.position).revision {
				x.store(held, entry)
			} else if entry.WasRevoked && !held.wasRevoked {
				current := x.loadAsPut(held)
				current.WasRevoked = true
				x.store(held, current)
			}
		default:
			current := x.loadAsPut(held)
			reputation := newer(current.Reputation, entry.Reputation)
			if entry.Version >= current.Version {
				current = entry
			}
			current.Reputation = reputation
			current.WasRevoked = entry.WasRevoked
			x.store(held, current)
		}
	}
}

// SetReputation stores a registration's score, unless the index has a newer one.
func (x *Index) SetReputation(value senderid.Value, id uuid.UUID, reputation Reputation) {
	x.update(value, id, func(held *Entry) { held.Reputation = newer(held.Reputation, reputation) })
}

// Narrow applies news of a registration's later version as far as it takes
// rights away, and no further. It is for word that did not come from the record.
func (x *Index) Narrow(news Entry) {
	x.update(news.Value, news.ID, func(held *Entry) {
		if news.Version <= held.Version {
			return
		}
		held.Version, held.Delegates = news.Version, intersect(held.Delegates, news.Delegates)
		if news.Standing != Active {
			held.Standing = news.Standing
		}
	})
}

// Get returns the entry for a value, as SetAccess leaves it. Its Delegates must not be changed.
func (x *Index) Get(value senderid.Value) (Entry, bool) {
	x.mu.RLock()
	defer x.mu.RUnlock()
	if held := x.byValue.find(value); held != nil {
		return x.load(held), true
	}
	return Entry{}, false
}

func (x *Index) update(value senderid.Value, id uuid.UUID, change func(*Entry)) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if held := x.byValue.find(value); held != nil && x.at(held.position).id == id {
		entry := x.loadAsPut(held)
		change(&entry)
		x.store(held, entry)
	}
}

// add makes room for a value. Positions are never given up or reused.
func (x *Index) add(value senderid.Value) *summary {
	position := x.count
	if x.count++; position%chunkSize == 0 {
		x.chunks = append(x.chunks, new(chunk))
	}
	*x.valueAt(position) = value
	x.fileLikeness(value, position)
	return x.byValue.add(value, position)
}

func newer(a, b Reputation) Reputation {
	if b.Revision > a.Revision {
		return b
	}
	return a
}

// intersect returns the tenants that are in both lists, each until the earlier end.
func intersect(a, b []Delegate) (both []Delegate) {
	for _, kept := range a {
		for _, other := range b {
			if other.Tenant != kept.Tenant {
				continue
			}
			if kept.Until == 0 || other.Until != 0 && other.Until < kept.Until {
				kept.Until = other.Until
			}
			both = append(both, kept)
		}
	}
	return both
}
