package web

import (
	"net/http"
	"slices"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

const (
	webhooksPath = "/console/webhooks"
	webhooksAPI  = "/v1/webhooks"
)

func webhooksPage() page {
	return page{path: webhooksPath, rule: forWebhooks, show: showWebhooks, actions: map[string]action{"add": addWebhook}}
}

func webhookPage() page {
	return page{path: webhooksPath + "/{id}", rule: forWebhooks, show: showWebhook, actions: map[string]action{
		"pause": asking(question{
			"Pause the webhook to %s?", "Events that happen while it is paused are never sent. Deliveries that are already waiting are kept.", "Pause sending",
		}, setDisabled(true, "The webhook is paused.")),
		"resume": setDisabled(false, "The webhook is on again."),
		"test": func(v *visit) (outcome, error) {
			return done("A test event is on its way."), send(v, http.MethodPost, v.webhookAPI()+"/test", apiclient.None{})
		},
		"resend": func(v *visit) (outcome, error) {
			return done("The event will be sent again."), send(v, http.MethodPost, v.webhookAPI()+"/deliveries/"+v.item()+"/resend", apiclient.None{})
		},
		"rotate": asking(question{
			"Replace the secret of %s?", "The old secret signs beside the new one for a while, and then stops. Your endpoint needs the new one by then.", "Replace the secret",
		}, func(v *visit) (outcome, error) {
			return v.showSecret(post[platform.Webhook](v, v.webhookAPI()+"/rotate-secret", apiclient.None{}))
		}),
		"delete": asking(question{
			"Delete the webhook to %s?", "This cannot be undone. Events that are still waiting will not be sent.", "Delete the webhook",
		}, func(v *visit) (outcome, error) {
			return done("The webhook is deleted.").then(webhooksPath), send(v, http.MethodDelete, v.webhookAPI(), apiclient.None{})
		}),
	}}
}

func (v *visit) webhookAPI() string { return webhooksAPI + "/" + v.id() }

func showWebhooks(v *visit) (err error) {
	var content struct {
		listing[platform.Webhook]
		Events []option
	}
	if content.listing, err = list[platform.Webhook](v, webhooksAPI, nil); err != nil {
		return err
	}
	types, err := apiclient.List[platform.EventType](v.ctx(), v.api, webhooksAPI+"/event-types", nil)
	if err != nil {
		return err
	}
	for _, event := range types {
		if slices.Contains(v.me.Scopes, auth.Scope(event.Scope)) {
			content.Events = append(content.Events, option{Value: event.Type, Label: event.Type, Hint: event.Description})
		}
	}
	return render(v, "webhooks", "Webhooks", content)
}

func showWebhook(v *visit) (err error) {
	var content struct {
		platform.Webhook
		Deliveries listing[platform.Delivery]
	}
	if content.Webhook, err = get[platform.Webhook](v, v.webhookAPI()); err != nil {
		return err
	}
	if content.Deliveries, err = list[platform.Delivery](v, v.webhookAPI()+"/deliveries", nil); err != nil {
		return err
	}
	return render(v, "webhook", "Webhook", content)
}

func addWebhook(v *visit) (outcome, error) {
	return v.showSecret(post[platform.Webhook](v, webhooksAPI, struct {
		URL         string   `json:"url"`
		Description string   `json:"description"`
		EventTypes  []string `json:"eventTypes"`
	}{v.posted.Get("url"), v.posted.Get("description"), v.posted["eventTypes"]}))
}

// showSecret answers the form itself: a redirect would have to carry the secret along.
func (v *visit) showSecret(webhook platform.Webhook, err error) (outcome, error) {
	if err != nil {
		return outcome{}, err
	}
	return outcome{}, render(v, "webhook-secret", "Signing secret", webhook)
}

func setDisabled(disabled bool, result string) action {
	return func(v *visit) (outcome, error) {
		return done("%s", result), send(v, http.MethodPatch, v.webhookAPI(), struct {
			Disabled bool `json:"disabled"`
		}{disabled})
	}
}
