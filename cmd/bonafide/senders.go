package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

const (
	staffSendersPath = "/v1/admin/sender-ids"
	ownSendersPath   = "/v1/sender-ids"
)

func sendersCommand() *cobra.Command {
	cmd := family("senders", "Look up, review, suspend and import registrations")
	cmd.Long = cmd.Short + ".\n\nSENDER_ID is a value, such as ACME, or a registration's id. A tenant's key sees its own."
	addGroup(cmd, "read", "Reading:",
		sendersListCommand(), sendersShowCommand(), sendersHistoryCommand(), sendersDocumentCommand(), sendersSearchCommand(),
		sendersDelegationsCommand())
	addGroup(cmd, "review", "Reviewing:", reviewCommands()...)
	addGroup(cmd, "admin", "Administering:", append(enforcementCommands(), importCommand())...)
	return cmd
}

// asStaffOrOwner reads as staff or, if the key is a tenant's, among that tenant's own.
func asStaffOrOwner(read func(senders string) error) error {
	err := read(staffSendersPath)
	if apiclient.HasCode(err, apierror.CodeForbidden) {
		return read(ownSendersPath)
	}
	return err
}

// senderPath returns the path of the registration that the first argument names.
func senderPath(ctx context.Context, c *call, senders string) (string, error) {
	if id, err := uuid.Parse(strings.TrimSpace(c.args[0])); err == nil {
		return senders + "/" + id.String(), nil
	}
	value, err := senderid.Printable.Parse(c.args[0], senderid.Any)
	if err != nil {
		return "", fmt.Errorf("%q is not a sender ID: %w", c.args[0], err)
	}
	// The first is the latest, which holds the value if any does.
	found, _, err := apiclient.First[senderRecord](ctx, c.client, senders, url.Values{"value": {value.String()}}, 1)
	if err != nil {
		return "", err
	}
	if len(found) == 0 {
		return "", fmt.Errorf("no registration of %s was found", value)
	}
	return senders + "/" + url.PathEscape(found[0].SenderIDInternalID), nil
}

// fetchSender returns the record that the first argument names, or what is below it.
func fetchSender(ctx context.Context, c *call, below string) (reply json.RawMessage, err error) {
	err = asStaffOrOwner(func(senders string) error {
		path, err := senderPath(ctx, c, senders)
		if err == nil {
			reply, err = apiclient.Get[json.RawMessage](ctx, c.client, path+below)
		}
		return err
	})
	return reply, err
}

// staffRecord returns the path and the record that the first argument names.
func staffRecord(ctx context.Context, c *call) (path string, record senderRecord, err error) {
	if path, err = senderPath(ctx, c, staffSendersPath); err == nil {
		record, err = apiclient.Get[senderRecord](ctx, c.client, path)
	}
	return path, record, err
}

func sendersListCommand() *cobra.Command {
	var states []string
	var tenantID, part filterText
	var overdue, proofPending bool
	var limit uint
	cmd := remote(&cobra.Command{
		Use: "list", Short: "List registrations, oldest first",
		Example: "  bonafide senders list --state SUBMITTED,KYC_REVIEW --overdue",
	}, func(ctx context.Context, c *call) error {
		header := []string{"ID", "VALUE", "STATE", "LEVEL", "TENANT", "REGISTRANT", "REVIEW DUE"}
		query := url.Values{"state": states, "tenantId": {tenantID.String()}, "overdue": {strconv.FormatBool(overdue)}, "proofPending": {strconv.FormatBool(proofPending)}}
		query.Set("q", part.String())
		return asStaffOrOwner(func(senders string) error {
			return showList(ctx, c, senders, query, limit, header, func(s senderRecord) []string {
				return []string{s.SenderIDInternalID, s.Value, s.State, s.CurrentVerificationLevel, s.TenantID, s.RegistrantOrgName, s.reviewDue()}
			})
		})
	})
	cmd.Flags().StringSliceVar(&states, "state", nil, "only these states, such as SUBMITTED")
	cmd.Flags().Var(&tenantID, "tenant", "only this tenant's")
	cmd.Flags().Var(&part, "name", "only those with this text in their value or their registrant's name")
	cmd.Flags().BoolVar(&overdue, "overdue", false, "only those whose review is late")
	cmd.Flags().BoolVar(&proofPending, "proof-waiting", false, "only those with a proof that waits on a reviewer")
	addLimitFlag(cmd, &limit, 0)
	complete(cmd, "state", "SUBMITTED", "KYC_REVIEW", "INFO_REQUESTED", "KYC_APPROVED", "KYC_REJECTED", "VERIFIED", "ACTIVE", "SUSPENDED", "REVOKED")
	return cmd
}

func sendersShowCommand() *cobra.Command {
	return remote(&cobra.Command{
		Use: "show SENDER_ID", Short: "Show a registration with its documents, proofs, look-alikes and past", Args: cobra.ExactArgs(1),
	}, func(ctx context.Context, c *call) error {
		reply, err := fetchSender(ctx, c, "")
		if err != nil {
			return err
		}
		return show(c, reply, func(s senderRecord) { s.print(c) })
	})
}

func sendersHistoryCommand() *cobra.Command {
	type entry struct {
		At                                      time.Time
		Action, EntityType, ActorUserID, Reason string
	}
	return remote(&cobra.Command{
		Use: "history SENDER_ID", Short: "List a registration's audit trail, oldest first", Args: cobra.ExactArgs(1),
	}, func(ctx context.Context, c *call) error {
		path, err := senderPath(ctx, c, staffSendersPath)
		if err != nil {
			return err
		}
		return showList(ctx, c, path+"/audit", nil, 0, []string{"AT", "ACTION", "ON", "BY", "REASON"}, func(e entry) []string {
			return []string{timeText(e.At), e.Action, e.EntityType, e.ActorUserID, e.Reason}
		})
	})
}

func sendersDelegationsCommand() *cobra.Command {
	type delegation struct {
		Value, State, RegistrantOrgName string
		Allowed                         bool
		ExpiresAt                       time.Time
	}
	return remote(&cobra.Command{
		Use: "delegations", Short: "List the sender IDs that others let your tenant send as",
	}, func(ctx context.Context, c *call) error {
		header := []string{"VALUE", "STATE", "ALLOWED", "REGISTRANT", "UNTIL"}
		return showList(ctx, c, "/v1/delegations", nil, 0, header, func(d delegation) []string {
			return []string{d.Value, d.State, strconv.FormatBool(d.Allowed), d.RegistrantOrgName, timeText(d.ExpiresAt)}
		})
	})
}

func sendersSearchCommand() *cobra.Command {
	type listing struct{ Value, State, VerificationLevel, RegistrantOrgName string }
	var limit uint
	cmd := remote(&cobra.Command{
		Use: "search TEXT", Short: "Search the public directory, which needs no key", Args: cobra.ExactArgs(1),
	}, func(ctx context.Context, c *call) error {
		header := []string{"VALUE", "STATE", "LEVEL", "REGISTRANT"}
		return showList(ctx, c, ownSendersPath+"/public/search", url.Values{"q": c.args}, limit, header, func(l listing) []string {
			return []string{l.Value, l.State, l.VerificationLevel, l.RegistrantOrgName}
		})
	})
	addLimitFlag(cmd, &limit, 20)
	return cmd
}
