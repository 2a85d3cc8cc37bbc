package app

import (
	"context"
	"fmt"

	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/chain"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

// finding is what the providers, or the cache, had to say.
type finding struct {
	chain.Result
	cached bool
	// identifier is the digest of what was looked up.
	identifier []byte
}

// ask answers a query, or fails with NOT_COVERED. Faces are judged afresh each time.
// awaited is empty but for a sweep, which is to ask those providers alone.
func (a *App) ask(ctx context.Context, t tenant, query provider.Query, awaited []string) (found finding, err error) {
	identifier, err := t.identifierDigest(query)
	switch {
	case err != nil:
		return finding{}, err
	case query.Topic.IsBiometric():
		found = a.askProviders(ctx, t, query, awaited)
	default:
		found = a.lookUp(ctx, t, t.cacheKey(identifier), query, awaited)
	}
	if found.Outcome == provider.NotCovered {
		return finding{}, a.notCovered(query.Route())
	}
	found.identifier = identifier
	return found, nil
}

// lookUp lets a tenant's identical look-ups share one run of the chain, and caches a record that was found.
func (a *App) lookUp(ctx context.Context, t tenant, place string, query provider.Query, awaited []string) finding {
	sameness := fmt.Sprintf("%s %q", place, awaited)
	if a.Chains.SendsClaim(query.Route()) {
		sameness += fmt.Sprintf(" %q", query.Claim)
	}
	shared, _, _ := a.lookups.Do(sameness, func() (any, error) {
		// The others who wait must not inherit this caller's deadline.
		ctx, cancel := a.detach(ctx, 0)
		defer cancel()
		if found, ok := a.readCache(ctx, t, place); ok {
			return found, nil
		}
		found := a.askProviders(ctx, t, query, awaited)
		// An unknown life status may be our own settings' fault, and must not outlast their repair.
		if found.Outcome == provider.Found && found.Profile.LifeStatus != provider.LifeUnknown {
			a.writeCache(ctx, t, place, found)
		}
		return found, nil
	})
	return shared.(finding)
}

func (a *App) askProviders(ctx context.Context, t tenant, query provider.Query, awaited []string) (found finding) {
	if len(awaited) == 0 {
		found.Result = a.Chains.Ask(ctx, query)
	} else {
		found.Result = a.Chains.Resume(ctx, query, awaited)
	}
	a.bill(ctx, t, query, found.Billed)
	return found
}
