package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/demo"
	"github.com/bonafide-trust/bonafide/internal/gcpace"
	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/internal/stack"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
)

func upCommand() *cobra.Command {
	var options stack.Options
	cmd := &cobra.Command{
		Use:   "up",
		Short: "Run everything on this machine, with a sandbox for the outside world",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			options.Ready = func(running stackfile.Stack) { printWelcome(cmd.OutOrStdout(), options.Dir, running) }
			go gcpace.Run(cmd.Context())
			return stack.Run(cmd.Context(), options)
		},
	}
	cmd.Flags().StringVar(&options.Dir, "data", cmp.Or(os.Getenv(settings.DataVariable), stackfile.DefaultDir), "the folder for data and keys")
	cmd.Flags().StringVar(&options.Listen, "listen", "", "the gateway's address; with port 0, every port is a free one (default "+stack.DefaultListen+")")
	addConfigFlag(cmd, &options.ConfigPath)
	return cmd
}

func printWelcome(out io.Writer, dir string, running stackfile.Stack) {
	next := shellWord(os.Args[0]) + " demo"
	if dir != stackfile.DefaultDir {
		next += " --data " + shellWord(dir)
	}
	_, _ = fmt.Fprintf(out, `
Bonafide is up.

  API              %s
  Verify, Connect  %s
  Verify, gRPC     %s
  Sandbox          %s
  Keys and more    %s

Next, in another terminal:

  %s

`, running.URL, running.LookupURL, running.GRPCAddr, running.SandboxURL, filepath.Join(dir, stackfile.Name), next)
}

func shellWord(word string) string {
	if !strings.ContainsAny(word, " \t\n'\"\\$`&|;<>()*?[]{}#~!") {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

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

func demoCommand() *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Walk through the product against a running `bonafide up`",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			running, err := stackfile.Find(dir)
			if err != nil {
				return fmt.Errorf("%w; start one with `bonafide up` or `make run`", err)
			}
			return demo.Run(cmd.Context(), running, cmd.OutOrStdout())
		},
	}
	addDataFlag(cmd, &dir)
	return cmd
}
