package web

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

const (
	deadLettersPath = "/console/dead-letters"
	deadLettersAPI  = "/v1/admin/dlq"
	anyState        = "all"
)

// replaying lasts as long as the providers take.
var replaying = rest.Limits{Timeout: 100 * time.Second}

func deadLettersPage() page {
	return page{path: deadLettersPath, rule: forOperators, limits: replaying, show: showDeadLetters, actions: map[string]action{"replay": replay}}
}

func deadLetterPage() page {
	return page{path: deadLettersPath + "/{id}", rule: forOperators, limits: replaying, show: showDeadLetter, actions: map[string]action{
		"replay": replay,
		"discard": asking(question{
			"Discard dead letter %s?", "It can never be replayed after this. Its payload stays readable until it expires.", "Discard the dead letter",
		}, discard),
	}}
}

func showDeadLetters(v *visit) (err error) {
	var content struct {
		listing[platform.DeadLetter]
		Stats    platform.DeadLetterStats
		Kinds    []string
		Filtered bool
	}
	filter := v.query("state", "kind", "reason", "countryCode", "tenantId", "since")
	content.Filtered = len(filter) > 0
	switch filter.Get("state") {
	case "":
		filter.Set("state", "pending")
	case anyState:
		filter.Del("state")
	}
	if content.listing, err = filtered[platform.DeadLetter](v, deadLettersAPI, filter); err != nil {
		return err
	}
	if content.Stats, err = get[platform.DeadLetterStats](v, deadLettersAPI+"/stats"); err != nil {
		return err
	}
	// The API has no list of kinds, so those in sight are offered.
	kinds := slices.AppendSeq(slices.Clone(filter["kind"]), maps.Keys(content.Stats.ByKind))
	for _, letter := range content.Items {
		kinds = append(kinds, letter.Kind)
	}
	slices.Sort(kinds)
	content.Kinds = slices.Compact(kinds)
	return render(v, "dead-letters", "Dead letters", content)
}

// showDeadLetter fetches the payload only when asked to: it is personal, and each view is audited.
func showDeadLetter(v *visit) (err error) {
	content := struct {
		platform.DeadLetter
		Revealed bool
		Trail    listing[platform.DeadLetterAct]
	}{Revealed: v.r.URL.Query().Has("payload")}
	which := url.Values{"dlqId": {v.id()}}
	if content.Revealed {
		content.DeadLetter, err = get[platform.DeadLetter](v, deadLettersAPI+"/"+v.id())
	} else {
		content.DeadLetter, err = onlyItem(get[rest.Page[platform.DeadLetter]](v, deadLettersAPI+"?"+which.Encode()))
	}
	if err != nil {
		return err
	}
	if content.Trail, err = list[platform.DeadLetterAct](v, deadLettersAPI+"/audit", which); err != nil {
		return err
	}
	return render(v, "dead-letter", "Dead letter "+shortID(v.id()), content)
}

func onlyItem(page rest.Page[platform.DeadLetter], err error) (none platform.DeadLetter, _ error) {
	switch {
	case err != nil:
		return none, err
	case len(page.Items) == 0:
		return none, apierror.NotFound("dead letter")
	}
	return page.Items[0], nil
}

func replay(v *visit) (outcome, error) {
	result, err := post[struct{ Status string }](v, deadLettersAPI+"/"+v.item()+"/replay", apiclient.None{})
	if result.Status == "redelivered" {
		return done("The event was given back to its consumer."), err
	}
	return done("Replayed, with the result: %s.", result.Status), err
}

func discard(v *visit) (outcome, error) {
	return done("The dead letter is discarded."), send(v, http.MethodPost, deadLettersAPI+"/"+v.id()+"/discard", struct {
		Reason string `json:"reason"`
	}{v.posted.Get("reason")})
}
