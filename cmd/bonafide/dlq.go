package main

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
)

const dlqPath = "/v1/admin/dlq"

func dlqCommand() *cobra.Command {
	return family("dlq", "Look into dead letters, and replay or discard them",
		dlqListCommand(), dlqStatsCommand(), dlqShowCommand(), dlqReplayCommand(), dlqDiscardCommand(), dlqAuditCommand())
}

type dlqLetter struct {
	ID, Kind, Reason, State, TenantID, SubjectID, CountryCode string
	Service, Consumer, EventSubject                           string
	VerificationID, LastOutcome, DiscardReason                string
	Attempts                                                  int
	CreatedAt, ExpiresAt, LastAttemptAt, NextSweepAt          time.Time
}

var dlqHeader = []string{"ID", "AGE", "KIND", "REASON", "STATE", "TRIES", "COUNTRY", "TENANT OR CONSUMER"}

func (l dlqLetter) row() []string {
	return []string{l.ID, ageText(l.CreatedAt), l.Kind, l.Reason, l.State, strconv.Itoa(l.Attempts), l.CountryCode, cmp.Or(l.TenantID, l.Consumer)}
}

func dlqListCommand() *cobra.Command {
	var filter dlqFilter
	state := filterText("pending")
	var limit uint
	cmd := remote(&cobra.Command{Use: "list", Short: "List dead letters, newest first"}, func(ctx context.Context, c *call) error {
		query := filter.query()
		if !strings.EqualFold(state.String(), "all") {
			query.Set("state", state.String())
		}
		return showList(ctx, c, dlqPath, query, limit, dlqHeader, dlqLetter.row)
	})
	filter.addFlags(cmd, "reason")
	cmd.Flags().Var(&state, "state", "pending, replayed, discarded, expired or all")
	addLimitFlag(cmd, &limit, 100)
	complete(cmd, "state", "pending", "replayed", "discarded", "expired", "all")
	return cmd
}

func dlqStatsCommand() *cobra.Command {
	type stats struct {
		Unreplayed       int
		ByKind, ByReason map[string]int
		OldestAt         time.Time
	}
	var tenantID filterText
	cmd := remote(&cobra.Command{Use: "stats", Short: "Count the pending dead letters"}, func(ctx context.Context, c *call) error {
		reply, err := apiclient.Get[json.RawMessage](ctx, c.client, dlqPath+"/stats?tenantId="+url.QueryEscape(tenantID.String()))
		if err != nil {
			return err
		}
		table := func(title string, counts map[string]int) {
			rows := [][]string{{title, "PENDING"}}
			for _, name := range slices.Sorted(maps.Keys(counts)) {
				rows = append(rows, []string{name, strconv.Itoa(counts[name])})
			}
			c.printf("\n")
			c.printTable(rows)
		}
		return show(c, reply, func(s stats) {
			if s.Unreplayed == 0 {
				c.printf("No dead letter is pending.\n")
				return
			}
			c.printf("%d pending, the oldest for %s.\n", s.Unreplayed, ageText(s.OldestAt))
			table("REASON", s.ByReason)
			table("KIND", s.ByKind)
		})
	})
	cmd.Flags().Var(&tenantID, "tenant", "only this tenant's")
	return cmd
}

type dlqDetail struct {
	dlqLetter
	OriginalRequest json.RawMessage
	PayloadMissing  string
	Event           struct {
		Cause, Body, BodyBase64 string
		Truncated               bool
	}
}

func dlqShowCommand() *cobra.Command {
	return remote(&cobra.Command{
		Use:   "show ID",
		Short: "Show a dead letter with its payload; the view is audited",
		Args:  cobra.ExactArgs(1),
	}, func(ctx context.Context, c *call) error {
		reply, err := apiclient.Get[json.RawMessage](ctx, c.client, dlqPathOf(c.args[0]))
		if err != nil {
			return err
		}
		return show(c, reply, func(d dlqDetail) { c.printFields(d.rows()) })
	})
}

func (d dlqDetail) rows() [][]string {
	const longestBody = 2000
	body := cmp.Or(d.Event.Body, d.Event.BodyBase64)
	if len(body) > longestBody {
		body = strings.ToValidUTF8(body[:longestBody], "") + "… (--json has the rest)"
	}
	bodyLabel := "Body"
	if d.Event.BodyBase64 != "" {
		bodyLabel = "Body (base64)"
	}
	if d.Event.Truncated {
		bodyLabel += ", cut short"
	}
	return [][]string{
		{"ID", d.ID}, {"State", d.State}, {"Kind", d.Kind}, {"Reason", d.Reason}, {"Service", d.Service},
		{"Tenant", d.TenantID}, {"Country", d.CountryCode}, {"Subject", cmp.Or(d.SubjectID, d.EventSubject)}, {"Consumer", d.Consumer},
		{"Failed", timeText(d.CreatedAt)}, {"Expires", timeText(d.ExpiresAt)},
		{"Tries", strconv.Itoa(d.Attempts)}, {"Last try", strings.TrimSpace(timeText(d.LastAttemptAt) + " " + d.LastOutcome)}, {"Next sweep", timeText(d.NextSweepAt)},
		{"Verification", d.VerificationID}, {"Discarded for", d.DiscardReason},
		{"Payload", d.PayloadMissing}, {"Request", string(d.OriginalRequest)}, {"Cause", d.Event.Cause}, {bodyLabel, body},
	}
}

func dlqAuditCommand() *cobra.Command {
	type entry struct {
		At                                             time.Time
		DLQID, Action, Outcome, ActorType, Actor, Note string
	}
	var limit uint
	cmd := remote(&cobra.Command{
		Use:   "audit [ID]",
		Short: "List who replayed, discarded or viewed dead letters, newest first",
		Args:  cobra.MaximumNArgs(1),
	}, func(ctx context.Context, c *call) error {
		header := []string{"AT", "ID", "ACTION", "OUTCOME", "BY", "NOTE"}
		return showList(ctx, c, dlqPath+"/audit", url.Values{"dlqId": c.args}, limit, header, func(e entry) []string {
			return []string{timeText(e.At), e.DLQID, e.Action, e.Outcome, strings.TrimSpace(e.ActorType + " " + e.Actor), e.Note}
		})
	})
	addLimitFlag(cmd, &limit, 100)
	return cmd
}

func dlqPathOf(id string) string { return dlqPath + "/" + url.PathEscape(strings.TrimSpace(id)) }
