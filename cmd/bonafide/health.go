package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"
)

func healthCommand() *cobra.Command {
	var secure trust
	var timeout time.Duration
	cmd := &cobra.Command{
		Use:   "health URL",
		Short: "Probe a service, for an image that has no shell; exits 1 unless it is ready",
		Long: `Probe a service, for an image that has no shell; exits 1 unless it is ready.

A URL without a path means /readyz.`,
		Example: `  bonafide health http://127.0.0.1:8080
  bonafide health https://127.0.0.1:8081 --ca /tls/ca.pem --server-name registry`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			client, err := secure.client()
			if err != nil {
				return err
			}
			ctx, cancel := context.WithTimeout(cmd.Context(), timeout)
			defer cancel()
			if err := probe(ctx, client, args[0]); err != nil {
				return withTrustHint(err)
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), "ok")
			return err
		},
	}
	secure.addFlags(cmd)
	cmd.Flags().StringVar(&secure.serverName, "server-name", "", "the name in the server's certificate (default: the URL's host)")
	cmd.Flags().DurationVar(&timeout, "timeout", 5*time.Second, "how long to wait")
	return cmd
}

func probe(ctx context.Context, client *http.Client, address string) error {
	target, err := parseWebURL(address)
	if err != nil {
		return err
	}
	if strings.Trim(target.Path, "/") == "" {
		target.Path = "/readyz"
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		return err
	}
	// A redirect to some page that answers 200 is not readiness.
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		reason, _ := io.ReadAll(io.LimitReader(response.Body, 512))
		return fmt.Errorf("%s answered %s: %s", target.Redacted(), response.Status, printable(strings.TrimSpace(string(reason))))
	}
	return nil
}
