package main

import (
	"context"
	"encoding/json"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

type providersReport struct {
	Overall struct {
		Status                        string
		TotalProviders, OpenProviders int
	}
	Countries []struct {
		Country, Status string
		Providers       []struct {
			Provider, State     string
			ConsecutiveFailures int
			OpenedAt            time.Time
			Latency             struct {
				Count         int
				P50, P95, P99 *float64
			}
		}
	}
}

func providersCommand() *cobra.Command {
	return remote(&cobra.Command{Use: "providers", Short: "Show the identity providers' breakers and latency"}, func(ctx context.Context, c *call) error {
		reply, err := apiclient.Get[rest.Success[json.RawMessage]](ctx, c.client, "/api/v1/identity/providers/health")
		if err != nil {
			return err
		}
		return show(c, reply.Data, func(report providersReport) {
			c.printTable(report.table())
			c.printf("\nOverall: %s, with %d of %d breakers open.\n", printable(report.Overall.Status), report.Overall.OpenProviders, report.Overall.TotalProviders)
		})
	})
}

func (r providersReport) table() [][]string {
	milliseconds := func(value *float64) string {
		if value == nil {
			return ""
		}
		return strconv.FormatFloat(*value, 'f', 1, 64)
	}
	rows := [][]string{{"COUNTRY", "STATUS", "PROVIDER", "BREAKER", "FAILURES", "OPENED", "SAMPLES", "P50 MS", "P95 MS", "P99 MS"}}
	for _, country := range r.Countries {
		for _, p := range country.Providers {
			rows = append(rows, []string{
				country.Country, country.Status, p.Provider, p.State, strconv.Itoa(p.ConsecutiveFailures), timeText(p.OpenedAt),
				strconv.Itoa(p.Latency.Count), milliseconds(p.Latency.P50), milliseconds(p.Latency.P95), milliseconds(p.Latency.P99),
			})
		}
	}
	return rows
}
