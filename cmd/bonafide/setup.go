package main

import (
	"crypto/rand"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/service"
)

func dbCommand() *cobra.Command {
	var configPath, role string
	provision := &cobra.Command{
		Use:   "provision SERVICE",
		Short: "Give a service its own role and schema, and print the URL it connects with",
		Long: `Give a service its own role and schema, and print the URL it connects with.

Set BONAFIDE_POSTGRES_URL to a role that may create roles. Running it again
keeps the data and changes the password. A second database on the same server
gets roles of its own, so the first one's passwords stay.`,
		Args:      oneService,
		ValidArgs: settings.ServiceNames(),
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, err := loadShared(configPath)
			if err != nil {
				return err
			}
			if cfg.Postgres.URL == "" {
				return config.Missing("postgres.url")
			}
			url, err := cfg.Postgres.ProvisionAs(cmd.Context(), args[0], role, config.Secret(rand.Text()))
			if err != nil {
				return err
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), url.Reveal())
			return err
		},
	}
	provision.Flags().StringVar(&role, "role", "", "the role that owns the schema in a dump that you will restore")
	addConfigFlag(provision, &configPath)
	return family("db", "Prepare and examine the database", provision, lostCommand())
}

// loadShared reads the settings with which a command reaches the servers themselves.
func loadShared(configPath string) (service.Config, error) {
	cfg, err := loadSettings(configPath)
	if err != nil {
		return service.Config{}, err
	}
	return cfg.WithCerts()
}
