package watermarktest

import (
	"context"
	"log"
	"os"
	"os/exec"
	"path/filepath"
)

const workerPackage = "github.com/bonafide-trust/bonafide/services/sender-registry/internal/watermark/watermarktest/worker"

// WarmWorker is for TestMain. It builds a worker without the race detector, under which
// compiling PDFium takes seven times as long, and has it fill PDFium's cache.
func WarmWorker() (path string, remove func()) {
	folder, err := os.MkdirTemp("", "watermark-worker")
	if err != nil {
		log.Fatal(err)
	}
	remove = func() { _ = os.RemoveAll(folder) }
	path = filepath.Join(folder, "worker")
	for _, command := range [][]string{{"go", "build", "-race=false", "-o", path, workerPackage}, {path}} {
		cmd := exec.CommandContext(context.Background(), command[0], command[1:]...) //nolint:gosec // They are listed above.
		if output, err := cmd.CombinedOutput(); err != nil {
			remove()
			log.Fatalf("%s: %v\n%s", cmd, err, output)
		}
	}
	return path, remove
}
