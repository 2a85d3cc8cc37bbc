// Command bench measures the built binary against its performance targets. It starts
// its own servers, and sends traffic only to loopback. docs/performance.md has the method.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"
)

type options struct {
	binary   string
	only     *regexp.Regexp
	each     time.Duration
	chart    string
	profiles string
	natsDisk bool
}

func main() {
	log.SetFlags(0)
	if kind := os.Getenv(baselineVariable); kind != "" {
		log.Fatal(serveBaseline(kind, os.Args[1], os.Args[2]))
	}
	var opts options
	sizes := flag.String("ids", "100000,1000000", "the sizes of register to measure")
	only := flag.String("only", ".", "run only the steps whose name matches; the import always runs")
	flag.StringVar(&opts.binary, "binary", "./bonafide", "the program to measure")
	flag.DurationVar(&opts.each, "each", 2*time.Second, "the length of one round of load")
	flag.StringVar(&opts.chart, "chart", "", "write a chart of the last size's throughput to this SVG file")
	flag.StringVar(&opts.profiles, "profiles", "", "write CPU profiles of the registry to this folder")
	flag.BoolVar(&opts.natsDisk, "nats-fsync", false, "have NATS flush every event, which makes the wait after the import far longer")
	flag.Parse()
	opts.only = regexp.MustCompile(*only)

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	var err error
	for size := range strings.SplitSeq(*sizes, ",") {
		var n int
		if n, err = strconv.Atoi(size); err == nil {
			err = measure(ctx, opts, n)
		}
		if err != nil {
			break
		}
	}
	stop()
	if err != nil {
		log.Fatal("bench: ", err)
	}
}

// run is the measurements at one size.
type run struct {
	options
	*cluster
	register register
	// reader is the replica that takes the look-ups. It starts after the import.
	reader *registry
}

func measure(ctx context.Context, opts options, size int) (err error) {
	fmt.Printf("\n### %s sender IDs\n\n| What | Measured | Target | |\n|---|---|---|---|\n", thousands(float64(size)))
	r := &run{options: opts, cluster: &cluster{}, register: register{size: size}}
	defer r.stop()
	if err := r.start(ctx, opts); err != nil {
		return err
	}
	if err := r.importRegister(ctx); err != nil {
		return fmt.Errorf("import: %w", err)
	}
	if err := r.startReader(ctx); err != nil {
		return fmt.Errorf("start a replica: %w", err)
	}
	// Those that change the register come last.
	for _, step := range []struct {
		name string
		run  func(context.Context) error
	}{
		{"throughput", r.throughput},
		{"profile", r.profileLookups},
		{"export", r.export},
		{"requests", r.requests},
		{"latency", r.latency},
		{"local", r.localCopy},
		{"overload", r.overload},
	} {
		if opts.only.MatchString(step.name) {
			if err := step.run(ctx); err != nil {
				return fmt.Errorf("%s: %w", step.name, err)
			}
		}
	}
	peak, err := r.reader.peakMegabytes()
	judge("The replica's peak resident memory", fmt.Sprintf("%.0f MB", peak), "≤ 500 MB", peak <= 500)
	return err
}
