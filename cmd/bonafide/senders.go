package main

import (
	"cmp"
	"context"
	"encoding/json"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
)

func verifyCommand() *cobra.Command {
	var tenantID string
	cmd := remote(&cobra.Command{
		Use:   "verify SENDER_ID",
		Short: "Ask whether a tenant may send as a sender ID; exits 3 if not",
		Args:  cobra.ExactArgs(1),
	}, func(ctx context.Context, c *call) error {
		if c.client.Key == c.local.Keys.Admin {
			tenantID = cmp.Or(tenantID, c.local.TenantID)
		}
		registry := senderv1connect.NewSenderIdRegistryServiceClient(c.client, c.client.URL)
		answer, err := registry.Verify(ctx, &senderv1.VerifyRequest{SenderId: c.args[0], TenantId: tenantID})
		if err != nil {
			return err
		}
		if err := printAnswer(c, answer); err != nil || answer.GetAction() == senderv1.Action_ACTION_ALLOW {
			return err
		}
		return errNegative
	})
	cmd.Flags().StringVar(&tenantID, "tenant", "", "the sending tenant (default: the key's own, or a local stack's first)")
	return cmd
}

func printAnswer(c *call, answer *senderv1.VerifyResponse) error {
	if c.asJSON {
		encoded, err := protojson.Marshal(answer)
		if err != nil {
			return err
		}
		return printJSON(c, json.RawMessage(encoded))
	}
	c.printTable([][]string{{"STATUS", "ACTION", "LEVEL", "SCORE", "REGISTRANT", "LOOKS LIKE", "STALE"}, {
		strings.TrimPrefix(answer.GetStatus().String(), "REGISTRY_STATUS_"),
		strings.TrimPrefix(answer.GetAction().String(), "ACTION_"),
		strings.TrimPrefix(answer.GetVerificationLevel().String(), "VERIFICATION_LEVEL_"),
		strconv.Itoa(int(answer.GetReputationScore())), answer.GetRegistrantOrgName(), answer.GetLookalikeOf(), strconv.FormatBool(answer.GetStale()),
	}})
	return nil
}

func sendersCommand() *cobra.Command {
	type sender struct {
		SenderIDInternalID, Value, State, CurrentVerificationLevel, TenantID, RegistrantOrgName string
	}
	var states []string
	var tenantID string
	list := remote(&cobra.Command{Use: "list", Short: "List registrations"}, func(ctx context.Context, c *call) error {
		header := []string{"ID", "VALUE", "STATE", "LEVEL", "TENANT", "REGISTRANT"}
		return showList(ctx, c, "/v1/admin/sender-ids", url.Values{"state": states, "tenantId": {tenantID}}, header, func(s sender) []string {
			return []string{s.SenderIDInternalID, s.Value, s.State, s.CurrentVerificationLevel, s.TenantID, s.RegistrantOrgName}
		})
	})
	list.Flags().StringSliceVar(&states, "state", nil, "only these states, such as SUBMITTED")
	list.Flags().StringVar(&tenantID, "tenant", "", "only this tenant's")
	return family("senders", "List and import registrations", list, importCommand())
}

func auditCommand() *cobra.Command {
	type report struct {
		Intact   bool
		Entries  int64
		Head     string
		Problems []struct{ Message string }
	}
	var anchor string
	verify := remote(&cobra.Command{
		Use:   "verify",
		Short: "Check the audit log for altered or removed entries; exits 3 if any",
	}, func(ctx context.Context, c *call) error {
		reply, err := apiclient.Get[json.RawMessage](ctx, c.client, "/v1/admin/audit/verify?anchor="+url.QueryEscape(anchor))
		if err != nil {
			return err
		}
		var found report
		if err := json.Unmarshal(reply, &found); err != nil {
			return err
		}
		err = show(c, reply, func(found report) {
			if found.Intact {
				c.printf("The audit chain is intact: %d entries.\nKeep its head somewhere else, to give a later check as --anchor:\n  %s\n", found.Entries, found.Head)
				return
			}
			c.printf("The audit chain is BROKEN.\n")
			for _, problem := range found.Problems {
				c.printf("  %s\n", problem.Message)
			}
		})
		if err != nil || found.Intact {
			return err
		}
		return errNegative
	})
	verify.Flags().StringVar(&anchor, "anchor", "", "the head that an earlier check printed; exposes a chain that was rewritten whole")
	return family("audit", "Check the audit log", verify)
}
