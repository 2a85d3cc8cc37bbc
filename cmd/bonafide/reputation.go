package main

import "github.com/spf13/cobra"

func reputationCommand() *cobra.Command { return family("reputation", "") }
