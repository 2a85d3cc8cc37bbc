package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
)

// senderChange is the body of every change to a registration.
type senderChange struct {
	Version               int      `json:"version,omitempty"`
	Action                string   `json:"action,omitempty"`
	Reason                string   `json:"reason,omitempty"`
	MissingDocTypes       []string `json:"missingDocTypes,omitempty"`
	AcknowledgeLookalikes bool     `json:"acknowledgeLookalikes,omitempty"`
	Reviewer              string   `json:"reviewerUserId,omitempty"`
	EvidenceURL           string   `json:"remediationEvidenceUrl,omitempty"`
}

// senderAction is a command that posts a senderChange to a route below a registration.
type senderAction struct {
	*cobra.Command
	change senderChange
	// prepare, if set, runs once the registration has been found.
	prepare func(context.Context, *call, senderRecord) error
}

func newSenderAction(name, route, short string) *senderAction {
	a := &senderAction{}
	a.Command = remote(&cobra.Command{Use: name + " SENDER_ID", Short: short, Args: cobra.ExactArgs(1)}, func(ctx context.Context, c *call) error {
		path, record, err := staffRecord(ctx, c)
		if err == nil && a.prepare != nil {
			err = a.prepare(ctx, c, record)
		}
		if err != nil {
			return err
		}
		reply, err := apiclient.Post[json.RawMessage](ctx, c.client, path+"/"+route, a.change)
		if apiclient.HasCode(err, "SID_LOOKALIKE_UNACKNOWLEDGED") {
			return fmt.Errorf("%w; the flag is --acknowledge-lookalikes", err)
		}
		if err != nil {
			return err
		}
		return show(c, reply, func(s senderRecord) { c.printf("%s is now %s.\n", printable(s.Value), printable(s.State)) })
	})
	a.Flags().IntVar(&a.change.Version, "if-version", 0, "refuse if the record is no longer at the version that you saw")
	return a
}

func (a *senderAction) withReason() *senderAction {
	a.Flags().StringVar(&a.change.Reason, "reason", "", "why; the tenant sees it, and the audit trail keeps it for good")
	return a
}

func (a *senderAction) needingReason() *senderAction {
	_ = a.withReason().MarkFlagRequired("reason")
	return a
}

func reviewCommands() []*cobra.Command {
	decision := func(name, action, short string) *senderAction {
		a := newSenderAction(name, "decision", short)
		a.change.Action = action
		return a
	}
	approve := decision("approve", "APPROVE", "Approve an application that you have claimed").withReason()
	approve.Flags().BoolVar(&approve.change.AcknowledgeLookalikes, "acknowledge-lookalikes", false, "approve it although it looks like another tenant's")

	ask := decision("request-info", "REQUEST_INFO", "Send an application that you have claimed back to its tenant").withReason()
	ask.Flags().StringSliceVar(&ask.change.MissingDocTypes, "missing", nil, "the types of document to ask for")
	ask.MarkFlagsOneRequired("reason", "missing")
	complete(ask.Command, "missing", "COMMERCIAL_LICENCE", "NATIONAL_ID", "REGULATOR_LETTER", "NOTARISED_AUTHORITY")

	return []*cobra.Command{
		newSenderAction("claim", "claim", "Take an application to review").Command,
		newSenderAction("release-claim", "release-claim", "Put a review back in the queue").Command,
		approve.Command, ask.Command,
		decision("reject", "REJECT", "Reject an application that you have claimed").needingReason().Command,
		acceptProofCommand(), rejectProofCommand(),
	}
}

func enforcementCommands() []*cobra.Command {
	assign := newSenderAction("assign", "assign", "Give a review to a reviewer, whoever holds it")
	assign.Flags().StringVar(&assign.change.Reviewer, "to", "", "the reviewer's user id")
	_ = assign.MarkFlagRequired("to")

	return []*cobra.Command{
		assign.Command,
		newSenderAction("activate", "activate", "Let a verified sender ID be used").Command,
		newSenderAction("suspend", "suspend", "Stop a sender ID's messages").needingReason().Command,
		reactivateCommand(), revokeCommand(),
		newSenderAction("abandon", "abandon", "Reject an application that has stalled, and free its value").needingReason().Command,
	}
}

func reactivateCommand() *cobra.Command {
	a := newSenderAction("reactivate", "reactivate", "Lift a suspension, on evidence that its cause was dealt with").needingReason()
	evidence := a.Flags().String("evidence", "", "a file to keep as the evidence")
	_ = a.MarkFlagRequired("evidence")
	a.prepare = func(ctx context.Context, c *call, s senderRecord) error {
		// Evidence is kept for good, so none is sent for a change that must fail.
		if s.State != "SUSPENDED" {
			return fmt.Errorf("%s is %s, not SUSPENDED", s.Value, s.State)
		}
		file, err := openInput(*evidence)
		if err != nil {
			return err
		}
		defer file.Close()
		reply, err := c.client.Open(ctx, http.MethodPost, "/v1/admin/evidence", nil, file)
		if err != nil {
			return err
		}
		defer reply.Close()
		var stored struct{ URL string }
		err = json.NewDecoder(reply).Decode(&stored)
		a.change.EvidenceURL = stored.URL
		return err
	}
	return a.Command
}

func revokeCommand() *cobra.Command {
	a := newSenderAction("revoke", "revoke", "End a sender ID for good, and reserve its value for a year").needingReason()
	confirmed := a.Flags().BoolP("yes", "y", false, "do not ask first")
	a.prepare = func(_ context.Context, c *call, s senderRecord) error {
		if *confirmed {
			return nil
		}
		_, _ = fmt.Fprintf(c.log, "Revoking %s, of %s, cannot be undone. Type the sender ID to go on: ", printable(s.Value), printable(s.RegistrantOrgName))
		if typed, _ := bufio.NewReader(c.in).ReadString('\n'); !strings.EqualFold(strings.TrimSpace(typed), s.Value) {
			return fmt.Errorf("%s was not revoked; a script confirms with --yes", s.Value)
		}
		return nil
	}
	return a.Command
}
