package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/services/gateway"
)

const (
	tenantsPath = "/v1/admin/tenants"
	keysPath    = "/v1/admin/keys"
)

type tenant struct {
	ID       string   `json:"tenantId,omitempty"`
	Name     string   `json:"name,omitempty"`
	Plan     string   `json:"plan,omitempty"`
	Addons   []string `json:"addons,omitzero"`
	Disabled *bool    `json:"disabled,omitempty"`
}

func tenantsCommand() *cobra.Command {
	list := remote(&cobra.Command{Use: "list", Short: "List the tenants"}, func(ctx context.Context, c *call) error {
		return showList(ctx, c, tenantsPath, nil, 0, []string{"ID", "NAME", "PLAN", "ADD-ONS", "DISABLED"}, func(t tenant) []string {
			return []string{t.ID, t.Name, t.Plan, strings.Join(t.Addons, ","), strconv.FormatBool(t.Disabled != nil && *t.Disabled)}
		})
	})

	var wanted tenant
	send := func(ctx context.Context, c *call, method, path string) error {
		reply, err := apiclient.Send[json.RawMessage](ctx, c.client, method, path, wanted)
		if err != nil {
			return err
		}
		return show(c, reply, func(t tenant) { c.printf("%s\n", t.ID) })
	}
	create := remote(&cobra.Command{Use: "create NAME", Short: "Add a tenant and print its id", Args: cobra.ExactArgs(1)}, func(ctx context.Context, c *call) error {
		wanted.Name = c.args[0]
		return send(ctx, c, http.MethodPost, tenantsPath)
	})
	create.Flags().StringVar(&wanted.ID, "id", "", "the id, for a tenant that an imported register already names")

	update := &cobra.Command{Use: "update ID", Short: "Change, disable or enable a tenant", Args: cobra.ExactArgs(1)}
	disabled := update.Flags().Bool("disabled", false, "shut out its keys and block its messages; --disabled=false undoes that")
	update.Flags().StringVar(&wanted.Name, "name", "", "a new name")
	remote(update, func(ctx context.Context, c *call) error {
		if update.Flags().Changed("disabled") {
			wanted.Disabled = disabled
		}
		return send(ctx, c, http.MethodPatch, tenantsPath+"/"+url.PathEscape(c.args[0]))
	})
	for _, cmd := range []*cobra.Command{create, update} {
		cmd.Flags().StringVar(&wanted.Plan, "plan", "", "the plan, such as standard or enterprise")
		cmd.Flags().StringSliceVar(&wanted.Addons, "addons", nil, "the add-ons: "+strings.Join(input.Strings(auth.Addons), ", "))
		complete(cmd, "addons", input.Strings(auth.Addons)...)
	}
	return family("tenants", "Manage tenants", list, create, update)
}

type apiKey struct {
	ID        string     `json:"keyId,omitempty"`
	TenantID  string     `json:"tenantId,omitempty"`
	Name      string     `json:"name"`
	UserID    string     `json:"userId,omitempty"`
	Roles     []string   `json:"roles"`
	Scopes    []string   `json:"scopes"`
	Prefix    string     `json:"prefix,omitempty"`
	Secret    string     `json:"secret,omitempty"`
	ExpiresAt *time.Time `json:"expiresAt,omitempty"`
	RevokedAt *time.Time `json:"revokedAt,omitempty"`
}

func (k apiKey) status() string {
	switch {
	case k.RevokedAt != nil:
		return "revoked"
	case k.ExpiresAt == nil:
		return "valid"
	case k.ExpiresAt.Before(time.Now()):
		return "expired"
	default:
		return "until " + k.ExpiresAt.Format(time.DateOnly)
	}
}

func keysCommand() *cobra.Command {
	var tenantID filterText
	list := remote(&cobra.Command{Use: "list", Short: "List the keys"}, func(ctx context.Context, c *call) error {
		header := []string{"ID", "STARTS WITH", "NAME", "USER", "STATUS", "TENANT", "ROLES AND SCOPES"}
		return showList(ctx, c, keysPath, url.Values{"tenantId": {tenantID.String()}}, 0, header, func(k apiKey) []string {
			return []string{k.ID, k.Prefix, k.Name, k.UserID, k.status(), k.TenantID, strings.Join(append(k.Roles, k.Scopes...), ",")}
		})
	})
	list.Flags().Var(&tenantID, "tenant", "only this tenant's")

	revoke := remote(&cobra.Command{Use: "revoke ID", Short: "End a key for good", Args: cobra.ExactArgs(1)}, func(ctx context.Context, c *call) error {
		reply, err := apiclient.Send[json.RawMessage](ctx, c.client, http.MethodDelete, keysPath+"/"+url.PathEscape(c.args[0]), apiclient.None{})
		if err != nil {
			return err
		}
		return show(c, reply, func(k apiKey) { c.printf("Revoked %s (%s…).\n", printable(k.Name), k.Prefix) })
	})
	return family("keys", "Manage API keys", list, createKeyCommand(), revoke, bootstrapCommand(), rotateSigningKeyCommand())
}

func createKeyCommand() *cobra.Command {
	var wanted apiKey
	var lifetime time.Duration
	cmd := remote(&cobra.Command{Use: "create NAME", Short: "Make a key and print it, this once", Args: cobra.ExactArgs(1)}, func(ctx context.Context, c *call) error {
		wanted.Name = c.args[0]
		if lifetime != 0 {
			wanted.ExpiresAt = new(time.Now().Add(lifetime))
		}
		reply, err := apiclient.Post[json.RawMessage](ctx, c.client, keysPath, wanted)
		if err != nil {
			return err
		}
		return show(c, reply, func(k apiKey) { c.printf("%s\n", k.Secret) })
	})
	cmd.Flags().StringVar(&wanted.TenantID, "tenant", "", "the tenant that the key belongs to")
	cmd.Flags().StringVar(&wanted.UserID, "user", "", "its holder in audit trails; give all of one person's keys the same")
	cmd.Flags().StringSliceVar(&wanted.Scopes, "scopes", nil, "any of "+strings.Join(input.Strings(auth.Scopes), ", "))
	cmd.Flags().StringSliceVar(&wanted.Roles, "roles", nil, "any of "+strings.Join(input.Strings(auth.Roles), ", "))
	cmd.Flags().DurationVar(&lifetime, "expires-in", 0, "such as 720h (default: never)")
	complete(cmd, "scopes", input.Strings(auth.Scopes)...)
	complete(cmd, "roles", input.Strings(auth.Roles)...)
	return cmd
}

func bootstrapCommand() *cobra.Command {
	var configPath string
	cmd := &cobra.Command{
		Use:   "bootstrap USER",
		Short: "Make an administrator's key straight in the database, with the gateway's settings",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, err := loadSettings(configPath)
			if err != nil {
				return err
			}
			secret, err := gateway.CreateAdminKey(cmd.Context(), cfg.Gateway, args[0])
			if err != nil {
				return err
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), secret)
			return err
		},
	}
	addConfigFlag(cmd, &configPath)
	return cmd
}

func rotateSigningKeyCommand() *cobra.Command {
	var configPath string
	var atOnce bool
	cmd := &cobra.Command{
		Use:   "rotate-signing-key",
		Short: "Replace the key that signs tokens, with the gateway's settings",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := loadSettings(configPath)
			if err != nil {
				return err
			}
			if err := gateway.RotateSigningKey(cmd.Context(), cfg.Gateway, atOnce); err != nil {
				return err
			}
			outcome := "The new key signs in 2 minutes. Earlier tokens work until they expire."
			if atOnce {
				outcome = "The new key signs within seconds. Earlier tokens stop working within about 2 minutes."
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), outcome)
			return err
		},
	}
	cmd.Flags().BoolVar(&atOnce, "now", false, "end every token that an earlier key signed, as after a leak")
	addConfigFlag(cmd, &configPath)
	return cmd
}
