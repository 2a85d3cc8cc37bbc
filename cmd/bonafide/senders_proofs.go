package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
)

// proofFinding is what a reviewer says of a proof.
type proofFinding struct {
	Version   int    `json:"version,omitempty"`
	Notes     string `json:"notes,omitempty"`
	Reason    string `json:"reason,omitempty"`
	NotaryID  string `json:"notaryWhitelistEntryId,omitempty"`
	NotaryRef string `json:"notaryRef,omitempty"`
}

func acceptProofCommand() *cobra.Command {
	var finding proofFinding
	cmd := proofCommand(&cobra.Command{
		Use: "accept-proof SENDER_ID METHOD", Short: "Accept a DOCUMENT or NOTARISED proof",
		Long: `Accept a DOCUMENT or NOTARISED proof that the tenant has started.

A notarised one takes two reviewers. The first names the notary, and the second does not.`,
	}, &finding, func(proof senderProof) string {
		switch {
		case proof.Method != "NOTARISED":
			return "document-approve"
		case finding.NotaryID != "":
			return "notarised-approve"
		}
		return "notarised-co-approve"
	})
	cmd.Flags().StringVar(&finding.NotaryID, "notary", "", "the listed notary's id")
	cmd.Flags().StringVar(&finding.NotaryRef, "notary-ref", "", "the notary's own reference for the document")
	cmd.MarkFlagsRequiredTogether("notary", "notary-ref")
	return cmd
}

func rejectProofCommand() *cobra.Command {
	var finding proofFinding
	cmd := proofCommand(&cobra.Command{Use: "reject-proof SENDER_ID METHOD", Short: "Reject a proof; the tenant may start another"},
		&finding, func(senderProof) string { return "reject" })
	cmd.Flags().StringVar(&finding.Reason, "reason", "", "why; the tenant sees it")
	_ = cmd.MarkFlagRequired("reason")
	return cmd
}

func proofCommand(cmd *cobra.Command, finding *proofFinding, route func(senderProof) string) *cobra.Command {
	cmd.Args = cobra.ExactArgs(2)
	cmd.Flags().StringVar(&finding.Notes, "notes", "", "notes for other staff")
	cmd.Flags().IntVar(&finding.Version, "if-version", 0, "refuse if the record is no longer at the version that you saw")
	return remote(cmd, func(ctx context.Context, c *call) error {
		path, record, err := staffRecord(ctx, c)
		if err != nil {
			return err
		}
		proof, err := record.openProof(c.args[1])
		if err != nil {
			return err
		}
		reply, err := apiclient.Post[json.RawMessage](ctx, c.client, path+"/verifications/"+url.PathEscape(proof.VerificationID)+"/"+route(proof), finding)
		if err != nil {
			return err
		}
		return show(c, reply, func(p senderProof) {
			c.printf("The %s proof of %s is now %s.\n", p.Method, printable(record.Value), p.State)
		})
	})
}

// openProof finds a proof by its id, or the open one of a method.
func (s senderRecord) openProof(name string) (senderProof, error) {
	for _, proof := range s.Verifications {
		open := proof.State == "PENDING" || proof.State == "IN_PROGRESS"
		if strings.EqualFold(name, proof.VerificationID) || open && constantOf(name) == proof.Method {
			return proof, nil
		}
	}
	return senderProof{}, fmt.Errorf("%s has no open %s proof; its tenant starts one, and `bonafide senders show` lists them", s.Value, name)
}
