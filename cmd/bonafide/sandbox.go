package main

import (
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/stack"
	"github.com/bonafide-trust/bonafide/services/sandbox"
)

func sandboxCommand() *cobra.Command {
	var options stack.SandboxOptions
	cmd := &cobra.Command{
		Use:   "sandbox",
		Short: "Run the stand-ins for third parties alone, for a trial cluster",
		Long: `Run the stand-ins for third parties alone, for a trial cluster.

HTTP is served at --listen, the two DNS resolvers on the next two ports, and
SFTP on the third. Once they answer, the settings that point services at them
are in the data folder, as ` + stack.SandboxYAML + ` and ` + stack.SandboxEnv + `. No service
uses the sandbox unless it is given those settings.

The sandbox takes no credentials and passes anyone. Keep it away from production.`,
		Example: "  bonafide sandbox --listen :8100 --advertise sandbox --data /sandbox",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			options.Ready = func(at sandbox.Config) {
				_, _ = fmt.Fprintf(cmd.OutOrStdout(), `The sandbox is up.

  HTTP          %s
  DNS over TLS  %s, %s
  SFTP          %s
  Settings      %s, or as variables %s
`, at.URL(), at.DNSListen[0], at.DNSListen[1], at.SFTPListen, filepath.Join(options.Dir, stack.SandboxYAML), filepath.Join(options.Dir, stack.SandboxEnv))
			}
			return stack.RunSandbox(cmd.Context(), options)
		},
	}
	cmd.Flags().StringVar(&options.Dir, "data", ".bonafide-sandbox", "the folder for its keys, delivered files and settings")
	cmd.Flags().StringVar(&options.Listen, "listen", stack.DefaultSandboxListen, "the first of its four ports; with port 0, each is a free one")
	cmd.Flags().StringVar(&options.Advertise, "advertise", "", "the host by which services reach it (default: that of --listen)")
	return cmd
}
