// Command bonafide runs the services, and holds the operator's commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	_ "time/tzdata" // Deadlines and expiry dates need zones, also where the host has none.

	"github.com/spf13/cobra"

	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
)

// The exit codes, beside 0.
const (
	exitFailed = 1
	exitUsage  = 2
	// exitNegative is a command that worked and whose answer is no: a broken chain,
	// a rejected line, a blocked sender.
	exitNegative = 3
)

// errNegative ends a command that has already printed its answer with exitNegative.
var errNegative = errors.New("the answer is no")

func main() {
	senderregistry.ServeIfWorker()
	os.Exit(run())
}

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A second signal ends the process without waiting for the drain.
	context.AfterFunc(ctx, stop)

	understood := false
	root := newRoot()
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		understood = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errNegative):
		return exitNegative
	case !understood:
		fmt.Fprintf(os.Stderr, "bonafide: %s\nSee '%s --help'.\n", printableLines(err.Error()), cmd.CommandPath())
		return exitUsage
	default:
		fmt.Fprintln(os.Stderr, "bonafide:", printableLines(err.Error()))
		return exitFailed
	}
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:           "bonafide",
		Short:         "Bonafide tells an SMS network or a bank who it is dealing with.",
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	addGroup(root, "run", "Running:", upCommand(), serveCommand(), demoCommand(), sandboxCommand(), healthCommand())
	addGroup(root, "senders", "Sender IDs:", verifyCommand(), sendersCommand(), reputationCommand(), exportCommand(), auditCommand())
	addGroup(root, "oncall", "On call:", doctorCommand(), providersCommand(), dlqCommand(), streamsCommand())
	addGroup(root, "setup", "Setting up:", tenantsCommand(), keysCommand(), dbCommand(), wrappingKeyCommand())
	return root
}

func addGroup(root *cobra.Command, id, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: id, Title: title})
	for _, command := range commands {
		command.GroupID = id
		root.AddCommand(command)
	}
}

// family returns a command that only holds others. Left to itself, cobra would
// answer a misspelt one with the help text and success.
func family(use, short string, members ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() }}
	cmd.AddCommand(members...)
	return cmd
}

// release is stamped by deploy/scripts/dist. Other builds go by what Go records.
var release string

func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
