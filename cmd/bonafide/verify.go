package main

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/encoding/protojson"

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
		if staff := c.local.Keys; slices.Contains([]string{staff.Admin, staff.Reviewer, staff.SecondReviewer, staff.OnCall}, c.client.Key) {
			tenantID = cmp.Or(tenantID, c.local.TenantID)
		}
		registry := senderv1connect.NewSenderIdRegistryServiceClient(c.client, strings.TrimSuffix(c.client.URL, "/"))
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
		return printJSON(c.printer, json.RawMessage(encoded))
	}
	c.printTable([][]string{{"STATUS", "ACTION", "LEVEL", "SCORE", "REGISTRANT", "LOOKS LIKE", "STALE"}, {
		strings.TrimPrefix(answer.GetStatus().String(), "REGISTRY_STATUS_"),
		strings.TrimPrefix(answer.GetAction().String(), "ACTION_"),
		strings.TrimPrefix(answer.GetVerificationLevel().String(), "VERIFICATION_LEVEL_"),
		strconv.Itoa(int(answer.GetReputationScore())), answer.GetRegistrantOrgName(), answer.GetLookalikeOf(), strconv.FormatBool(answer.GetStale()),
	}})
	return nil
}
