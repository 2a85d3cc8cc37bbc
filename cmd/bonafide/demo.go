package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/demo"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
)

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
