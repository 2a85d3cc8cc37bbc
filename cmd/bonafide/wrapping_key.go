package main

import (
	"errors"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

func wrappingKeyCommand() *cobra.Command {
	onFile := func(use, short string, act func(path string) error) *cobra.Command {
		return &cobra.Command{Use: use, Short: short, Args: cobra.ExactArgs(1), RunE: func(_ *cobra.Command, args []string) error { return act(args[0]) }}
	}
	return family("wrapping-key", "Manage the key that protects every tenant's key",
		onFile("create FILE", "Write a new key file; back it up, for the data is lost without it", envelope.CreateKeyFile),
		onFile("rotate FILE", "Add a new key, keeping the old ones for what they wrapped", envelope.RotateKeyFile),
		rewrapCommand(),
		&cobra.Command{
			Use: "retire FILE NEW_FILE", Short: "Write a key file that has only the newest key of another", Args: cobra.ExactArgs(2),
			RunE: func(_ *cobra.Command, args []string) error { return envelope.RetireKeyFile(args[0], args[1]) },
		},
	)
}

func rewrapCommand() *cobra.Command {
	var configPath string
	cmd := &cobra.Command{
		Use:   "rewrap",
		Short: "Wrap every tenant's key again, with the newest version",
		Long: `Wrap every tenant's key again, with the wrapping key's newest version.

With a service's role in BONAFIDE_POSTGRES_URL it does that service's keys, and
with the role that provisioned them, all. Services can run meanwhile, once each
has the newest version. It is safe to run again.`,
		Args: cobra.NoArgs,
	}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		p.use(cmd)
		cfg, err := loadShared(configPath)
		if err != nil {
			return err
		}
		wrapper, err := envelope.NewWrapper(cfg.WrappingKey)
		if err != nil {
			return err
		}
		db, err := postgres.Open(cmd.Context(), cfg.Postgres)
		if err != nil {
			return err
		}
		defer db.Close()
		done, err := envelope.Rewrap(cmd.Context(), db, wrapper)
		switch {
		case len(done) == 0:
		case p.asJSON:
			err = errors.Join(err, printJSON(p, done))
		default:
			p.printTable(tableOf([]string{"SCHEMA", "KEYS"}, done, func(r envelope.Rewrapped) []string { return []string{r.Schema, strconv.Itoa(r.Keys)} }))
		}
		return err
	}
	addConfigFlag(cmd, &configPath)
	return cmd
}
