package main

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
)

type senderRecord struct {
	SenderIDInternalID, Value, Type, State, Category, TenantID          string
	RegistrantOrgName, RegistrantContactEmail, RegistrantContactMsisdn  string
	CurrentVerificationLevel, RequiredVerificationLevel, VerifiedDomain string
	RestrictedCategory, LastReason, ClaimedBy                           string
	MissingDocTypes                                                     []string
	Version, ReputationScore                                            int
	ReviewOverdue, ProbationFlag, TenantDisabled                        bool
	FirstSubmittedAt, ReviewDueAt, ProbationUntil, ReservedUntil        time.Time

	Signatory     struct{ Status string }
	KYCDocs       []senderDocument
	ReplacedDocs  []senderDocument
	Replies       []senderReply
	Earlier       []earlierSender
	Verifications []senderProof
	Lookalikes    []senderLookalike
	Delegates     []senderDelegate

	BeforeActivation earlyConduct
}

type senderDocument struct {
	KYCDocID, DocType, MimeType string
	SizeBytes                   int
}

type senderProof struct {
	VerificationID, Method, State, FailureReason string
}

type senderReply struct {
	InReplyTo, Message string
	CreatedAt          time.Time
}

type earlierSender struct {
	SenderIDInternalID, State, RegistrantOrgName, LastReason string
	EndedAt                                                  time.Time
}

type senderLookalike struct{ Value, RegistrantOrgName string }

type senderDelegate struct {
	TenantID  string
	ExpiresAt time.Time
}

func (s senderRecord) reviewDue() string {
	if s.ReviewOverdue {
		return timeText(s.ReviewDueAt) + " (late)"
	}
	return timeText(s.ReviewDueAt)
}

func (s senderRecord) print(c *call) {
	if !s.ProbationFlag {
		s.ProbationUntil = time.Time{}
	}
	if s.TenantDisabled {
		s.TenantID += " (disabled, so its messages are blocked)"
	}
	c.printFields([][]string{
		{"Sender ID", s.Value + " (" + s.Type + ")"}, {"ID", s.SenderIDInternalID}, {"State", s.State}, {"Reason", s.LastReason},
		{"Level", s.CurrentVerificationLevel + ", and it needs " + s.RequiredVerificationLevel}, {"Domain", s.VerifiedDomain}, {"Score", strconv.Itoa(s.ReputationScore)},
		{"Registrant", s.RegistrantOrgName}, {"Contact", strings.TrimSpace(s.RegistrantContactEmail + " " + s.RegistrantContactMsisdn)},
		{"Tenant", s.TenantID}, {"Category", s.Category}, {"Restricted as", s.RestrictedCategory}, {"Signatory", s.Signatory.Status},
		{"Submitted", timeText(s.FirstSubmittedAt)}, {"Review due", s.reviewDue()}, {"Claimed by", s.ClaimedBy}, {"Missing", strings.Join(s.MissingDocTypes, ", ")},
		{"On probation until", timeText(s.ProbationUntil)}, {"Reserved until", timeText(s.ReservedUntil)}, {"Version", strconv.Itoa(s.Version)},
		{"Before activation", s.BeforeActivation.String()},
	})
	c.printSection(tableOf([]string{"EARLIER", "STATE", "ENDED", "REGISTRANT", "REASON"}, s.Earlier, func(e earlierSender) []string {
		return []string{e.SenderIDInternalID, e.State, timeText(e.EndedAt), e.RegistrantOrgName, e.LastReason}
	}))
	documentRow := func(d senderDocument) []string {
		return []string{d.KYCDocID, d.DocType, d.MimeType, strconv.Itoa(d.SizeBytes)}
	}
	c.printSection(tableOf([]string{"DOCUMENT", "TYPE", "FORMAT", "BYTES"}, s.KYCDocs, documentRow))
	c.printSection(tableOf([]string{"REPLACED DOCUMENT", "TYPE", "FORMAT", "BYTES"}, s.ReplacedDocs, documentRow))
	c.printSection(tableOf([]string{"REPLIED", "TO", "MESSAGE"}, s.Replies, func(r senderReply) []string {
		return []string{timeText(r.CreatedAt), r.InReplyTo, r.Message}
	}))
	c.printSection(tableOf([]string{"PROOF", "METHOD", "STATE", "PROBLEM"}, s.Verifications, func(p senderProof) []string {
		return []string{p.VerificationID, p.Method, p.State, p.FailureReason}
	}))
	c.printSection(tableOf([]string{"LOOKS LIKE", "HELD BY"}, s.Lookalikes, func(l senderLookalike) []string { return []string{l.Value, l.RegistrantOrgName} }))
	c.printSection(tableOf([]string{"DELEGATE", "UNTIL"}, s.Delegates, func(d senderDelegate) []string { return []string{d.TenantID, timeText(d.ExpiresAt)} }))
}

// document finds a document by its id, or the latest of a type.
func (s senderRecord) document(name string) (senderDocument, error) {
	held := []string{}
	for _, document := range slices.Backward(slices.Concat(s.ReplacedDocs, s.KYCDocs)) {
		if strings.EqualFold(name, document.KYCDocID) || constantOf(name) == document.DocType {
			return document, nil
		}
		held = append(held, document.DocType)
	}
	return senderDocument{}, fmt.Errorf("%s has no document %q; it has %s", s.Value, name, cmp.Or(strings.Join(held, ", "), "none"))
}

// constantOf spells national-id as NATIONAL_ID.
func constantOf(name string) string {
	return strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToUpper(strings.TrimSpace(name)))
}

func sendersDocumentCommand() *cobra.Command {
	var out string
	cmd := remote(&cobra.Command{
		Use: "document SENDER_ID DOCUMENT", Short: "Save a document, by its type or id, as a watermarked PDF; the view is audited", Args: cobra.ExactArgs(2),
		Example: "  bonafide senders document ACME COMMERCIAL_LICENCE -o licence.pdf",
	}, func(ctx context.Context, c *call) error {
		path, record, err := staffRecord(ctx, c)
		if err != nil {
			return err
		}
		document, err := record.document(c.args[1])
		if err != nil {
			return err
		}
		view, err := apiclient.Get[struct{ URL string }](ctx, c.client, path+"/kyc-docs/"+url.PathEscape(document.KYCDocID)+"/view")
		if err != nil {
			return err
		}
		// The link names the public address, and our key goes only to the one that we were given.
		file, token := cmp.Or(out, url.PathEscape(document.KYCDocID)+".pdf"), view.URL[strings.LastIndex(view.URL, "/")+1:]
		if err := download(ctx, c.client, "/v1/kyc-views/"+token, file); err != nil {
			return err
		}
		if c.asJSON {
			return printJSON(c.printer, struct {
				File string `json:"file"`
			}{file})
		}
		c.printf("Saved %s.\n", file)
		return nil
	})
	cmd.Flags().StringVarP(&out, "out", "o", "", "the file to save (default: the document's id, with .pdf)")
	return cmd
}
