package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/doctor"
	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
)

type doctorFlags struct {
	configPath, dir string
	replicas        replicaList
	skip, starting  []string
	timeout         time.Duration
	strict          bool
}

func doctorCommand() *cobra.Command {
	flags := doctorFlags{replicas: replicaList{}}
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Say what is unreachable, behind or misconfigured; exits 3 if a check fails",
		Long: `Say what is unreachable, behind or misconfigured, and what to do about it. It
changes nothing, and exits 3 if a check fails.

With --config or $BONAFIDE_POSTGRES_URL it examines that deployment, from the
settings that ` + "`serve`" + ` reads. Otherwise, or with --data, it examines a local
` + "`bonafide up`" + `; give it the same --config as that has, if any.

The checks: ` + strings.Join(doctor.Checks(), ", ") + ".",
		Example: `  bonafide doctor
  bonafide doctor --config bonafide.yaml --service sender-registry=http://registry-1:8081 --service sender-registry=http://registry-2:8081`,
		Args: func(cmd *cobra.Command, args []string) error {
			return errors.Join(cobra.NoArgs(cmd, args), flags.validate())
		},
	}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		p.use(cmd)
		report, err := flags.examine(cmd)
		if err == nil {
			err = printReport(p, report)
		}
		if err == nil && (report.Failures > 0 || flags.strict && report.Warnings > 0) {
			return errNegative
		}
		return err
	}
	addConfigFlag(cmd, &flags.configPath)
	addDataFlag(cmd, &flags.dir)
	cmd.Flags().Var(flags.replicas, "service", "a replica to probe, in place of the address in the settings; repeat it for each")
	cmd.Flags().StringSliceVar(&flags.starting, "settings-of", nil, "services that must be able to start from exactly these settings")
	cmd.Flags().StringSliceVar(&flags.skip, "skip", nil, "checks to leave out")
	cmd.Flags().DurationVar(&flags.timeout, "timeout", 10*time.Second, "how long one check may take")
	cmd.Flags().BoolVar(&flags.strict, "strict", false, "exit 3 for a warning too")
	cmd.MarkFlagsMutuallyExclusive("settings-of", "data")
	complete(cmd, "settings-of", settings.ServiceNames()...)
	complete(cmd, "skip", doctor.Checks()...)
	return cmd
}

func (f *doctorFlags) validate() error {
	for _, name := range f.skip {
		if !slices.Contains(doctor.Checks(), name) {
			return fmt.Errorf("--skip takes %s", strings.Join(doctor.Checks(), ", "))
		}
	}
	for _, name := range f.starting {
		if err := oneService(nil, []string{name}); err != nil {
			return fmt.Errorf("--settings-of: %w", err)
		}
	}
	if f.timeout <= 0 {
		return errors.New("--timeout must be above 0")
	}
	return nil
}

func (f *doctorFlags) examine(cmd *cobra.Command) (doctor.Report, error) {
	cfg := settings.Defaults()
	unknown, err := cfg.Load(f.configPath)
	if err != nil {
		return unreadableSettings(err), nil
	}
	target := doctor.Deployment(cfg)
	if cmd.Flags().Changed("data") || f.configPath == "" && cfg.Postgres.URL == "" && len(f.starting) == 0 {
		running, err := stackfile.Find(f.dir)
		if err != nil {
			return doctor.Report{}, fmt.Errorf("%w; start one with `bonafide up`, or name a deployment's settings with --config", err)
		}
		target = doctor.Local(cfg, running)
	}
	maps.Copy(target.Services, f.replicas)
	target.UnknownVariables, target.Starting, target.Skip, target.Timeout = unknown, f.starting, f.skip, f.timeout
	return doctor.Examine(cmd.Context(), target), cmd.Context().Err()
}

func unreadableSettings(err error) doctor.Report {
	return doctor.NewReport(doctor.Finding{
		Check: "settings", Status: doctor.Failed, Detail: err.Error(), Fix: "Put the settings right. Nothing else can be checked without them.",
	})
}

func printReport(p *printer, report doctor.Report) error {
	if p.asJSON {
		return printJSON(p, report)
	}
	for _, finding := range report.Findings {
		status := string(finding.Status)
		if finding.Fix != "" {
			status = strings.ToUpper(status)
		}
		p.printf("%-4s  %-12s  %s\n", status, finding.Check, printable(finding.Detail))
		if finding.Fix != "" {
			p.printf("%18s  -> %s\n", "", finding.Fix)
		}
	}
	p.printf("\nFailures: %d. Warnings: %d.\n", report.Failures, report.Warnings)
	return nil
}

// replicaList is a flag that collects addresses by service.
type replicaList map[string][]string

func (replicaList) Type() string   { return "NAME=URL" }
func (replicaList) String() string { return "" }

func (r replicaList) Set(text string) error {
	name, address, _ := strings.Cut(text, "=")
	if err := oneService(nil, []string{name}); err != nil {
		return err
	}
	_, err := parseWebURL(address)
	r[name] = append(r[name], address)
	return err
}
