package main

import (
	"crypto/rand"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

func dbCommand() *cobra.Command {
	var configPath string
	provision := &cobra.Command{
		Use:   "provision SERVICE",
		Short: "Give a service its own role and schema, and print the URL it connects with",
		Long: `Give a service its own role and schema, and print the URL it connects with.

Set BONAFIDE_POSTGRES_URL to a role that may create roles. Running it again
keeps the data and changes the password.`,
		Args:      oneService,
		ValidArgs: settings.ServiceNames(),
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, err := loadSettings(configPath)
			if err != nil {
				return err
			}
			if cfg.Postgres.URL == "" {
				return config.Missing("postgres.url")
			}
			url, err := postgres.Provision(cmd.Context(), cfg.Postgres.URL, args[0], config.Secret(rand.Text()))
			if err != nil {
				return err
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), url.Reveal())
			return err
		},
	}
	addConfigFlag(provision, &configPath)
	return family("db", "Prepare the database", provision)
}

func wrappingKeyCommand() *cobra.Command {
	onFile := func(use, short string, act func(path string) error) *cobra.Command {
		return &cobra.Command{Use: use, Short: short, Args: cobra.ExactArgs(1), RunE: func(_ *cobra.Command, args []string) error { return act(args[0]) }}
	}
	return family("wrapping-key", "Manage the key file that protects every tenant's key",
		onFile("create FILE", "Write a new key file; back it up, for the data is lost without it", envelope.CreateKeyFile),
		onFile("rotate FILE", "Add a new key, keeping the old ones for what they wrapped", envelope.RotateKeyFile),
	)
}
