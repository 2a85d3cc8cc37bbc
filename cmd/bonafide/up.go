package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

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

Try each role in the console (the link works for an hour):

  %s

Or watch the whole product, from another terminal:

  %s

`, running.URL, running.LookupURL, running.GRPCAddr, running.SandboxURL, filepath.Join(dir, stackfile.Name), running.SignInURL, next)
}

func shellWord(word string) string {
	if !strings.ContainsAny(word, " \t\n'\"\\$`&|;<>()*?[]{}#~!") {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
