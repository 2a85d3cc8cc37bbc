package main

import "github.com/spf13/cobra"

func providersCommand() *cobra.Command { return family("providers", "") }
