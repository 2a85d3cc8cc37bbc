package main

import "github.com/spf13/cobra"

func dlqCommand() *cobra.Command { return family("dlq", "") }
