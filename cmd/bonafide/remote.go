package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"connectrpc.com/connect"
	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
)

// call is one run of a command that talks to a gateway.
type call struct {
	*printer
	client apiclient.Client
	// local is the `bonafide up` that was found, or zero if the user named a server.
	local stackfile.Stack
	args  []string
	in    io.Reader
}

// destination holds the flags that say which gateway to call, and as whom.
type destination struct {
	url, key, dir, as string
	trust
}

// remote completes a command that talks to a gateway: one that the user names, or
// else a local `bonafide up`.
func remote(cmd *cobra.Command, run func(context.Context, *call) error) *cobra.Command {
	var to destination
	to.addFlags(cmd)
	c := call{printer: newPrinter(cmd)}
	if cmd.Args == nil {
		cmd.Args = cobra.NoArgs
	}
	if cmd.ValidArgsFunction == nil {
		cmd.ValidArgsFunction = cobra.NoFileCompletions
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		c.use(cmd)
		c.args, c.in = args, cmd.InOrStdin()
		if c.client, c.local, err = to.resolve(cmd.Flags().Changed("data") || to.as != ""); err != nil {
			return err
		}
		return c.explain(run(cmd.Context(), &c))
	}
	return cmd
}

func (d *destination) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&d.url, "url", "", "the gateway (or $"+settings.URLVariable+"; default: a local bonafide up)")
	cmd.Flags().StringVar(&d.key, "key", "", "an API key (or $"+settings.APIKeyVariable+", which other users cannot see)")
	cmd.Flags().StringVar(&d.as, "as", "", "which of a local bonafide up's keys to use, such as reviewer or tenant (default: admin)")
	addDataFlag(cmd, &d.dir)
	d.trust.addFlags(cmd)
	cmd.MarkFlagsMutuallyExclusive("url", "data")
	cmd.MarkFlagsMutuallyExclusive("url", "as")
	cmd.MarkFlagsMutuallyExclusive("key", "as")
	complete(cmd, "as", localUsers()...)
}

// resolve returns the client to use. Someone who asks for a local stack by a flag
// gets it, though the variables of their shell may name production.
func (d *destination) resolve(wantsLocal bool) (client apiclient.Client, local stackfile.Stack, err error) {
	client = apiclient.Client{URL: d.url, Key: d.key}
	if !wantsLocal {
		client.URL, client.Key = cmp.Or(d.url, os.Getenv(settings.URLVariable)), cmp.Or(d.key, os.Getenv(settings.APIKeyVariable))
	} else if os.Getenv(settings.URLVariable) == "" && d.as == "" {
		client.Key = cmp.Or(d.key, os.Getenv(settings.APIKeyVariable))
	}
	client.URL, client.Key = strings.TrimSpace(client.URL), strings.TrimSpace(client.Key)
	if client.HTTP, err = d.client(); err != nil {
		return client, local, err
	}
	if client.URL != "" {
		_, err = parseWebURL(client.URL)
		return client, local, err
	}
	if local, err = stackfile.Find(d.dir); err != nil {
		return client, local, fmt.Errorf("%w; start one with `bonafide up`, or name a gateway with --url", err)
	}
	key, known := localKeys(local.Keys)[cmp.Or(d.as, "admin")]
	if !known {
		return client, local, fmt.Errorf("--as must be one of %s", strings.Join(localUsers(), ", "))
	}
	client.URL, client.Key = local.URL, cmp.Or(client.Key, key)
	return client, local, nil
}

func localKeys(keys stackfile.Keys) map[string]string {
	return map[string]string{
		"admin": keys.Admin, "reviewer": keys.Reviewer, "second-reviewer": keys.SecondReviewer, "on-call": keys.OnCall,
		"tenant": keys.Tenant, "other-tenant": keys.OtherTenant,
	}
}

func localUsers() []string { return slices.Sorted(maps.Keys(localKeys(stackfile.Keys{}))) }

func addDataFlag(cmd *cobra.Command, dir *string) {
	cmd.Flags().StringVar(dir, "data", os.Getenv(settings.DataVariable), "the data folder of a local bonafide up (default: the nearest "+stackfile.DefaultDir+")")
	_ = cmd.MarkFlagDirname("data")
}

// explain adds what to do about the commonest failures.
func (c *call) explain(err error) error {
	refusal, refused := errors.AsType[*apiclient.Error](err)
	switch {
	case c.client.Key == "" && (refused && refusal.Status == http.StatusUnauthorized || connect.CodeOf(err) == connect.CodeUnauthenticated):
		return fmt.Errorf("%w; give an API key in $%s", err, settings.APIKeyVariable)
	case c.local.URL != "" && errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("%w; the local stack has stopped, so run `bonafide up` again", err)
	}
	return withTrustHint(err)
}

// download saves what is at a route, as a whole file or none, for its owner's eyes only.
func download(ctx context.Context, client apiclient.Client, route, path string) error {
	// The file is made first, since some links work only once.
	partial, err := os.CreateTemp(filepath.Dir(path), ".download-*")
	if err != nil {
		return fmt.Errorf("save %s: %w", path, errors.Unwrap(err))
	}
	defer func() { _, _ = partial.Close(), os.Remove(partial.Name()) }()
	body, err := client.Open(ctx, http.MethodGet, route, nil, nil)
	if err != nil {
		return err
	}
	defer body.Close()
	_, err = io.Copy(partial, body)
	if err := errors.Join(err, partial.Close()); err != nil {
		return fmt.Errorf("save %s: %w", path, err)
	}
	return os.Rename(partial.Name(), path)
}
