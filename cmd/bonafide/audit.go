package main

import (
	"context"
	"encoding/json"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
)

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
				c.printf("  %s\n", printable(problem.Message))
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
