package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/gcpace"
	"github.com/bonafide-trust/bonafide/internal/settings"
)

func serveCommand() *cobra.Command {
	var configPath string
	cmd := &cobra.Command{
		Use:       "serve SERVICE",
		Short:     "Run one service against your own Postgres, NATS and Redis",
		Long:      "Run one service against your own Postgres, NATS and Redis.\n\nThe services: " + strings.Join(settings.ServiceNames(), ", "),
		Args:      oneService,
		ValidArgs: settings.ServiceNames(),
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, err := loadSettings(configPath)
			if err != nil {
				return err
			}
			go gcpace.Run(cmd.Context())
			return cfg.Services()[slices.Index(settings.ServiceNames(), args[0])].Run(cmd.Context())
		},
	}
	addConfigFlag(cmd, &configPath)
	return cmd
}

func oneService(_ *cobra.Command, args []string) error {
	if len(args) != 1 || !slices.Contains(settings.ServiceNames(), args[0]) {
		return fmt.Errorf("name one service: %s", strings.Join(settings.ServiceNames(), ", "))
	}
	return nil
}

// loadSettings reads the settings of a service that runs outside `up`.
func loadSettings(path string) (*settings.Settings, error) {
	cfg := settings.Defaults()
	unknown, err := cfg.Load(path)
	if err != nil {
		return nil, err
	}
	if len(unknown) > 0 {
		return nil, fmt.Errorf("these variables name no setting: %s", strings.Join(unknown, ", "))
	}
	for _, member := range cfg.Services() {
		*member.Shared = cfg.Config
	}
	return cfg, nil
}

func addConfigFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVar(path, "config", "", "a YAML file of settings")
}
