package watermark

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"syscall"

	"github.com/klippa-app/go-pdfium"
	"github.com/klippa-app/go-pdfium/webassembly"
	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"
)

// startPDFium returns PDFium, as WebAssembly with no file system, for the rest of the
// process's life. Nothing that it hands out needs closing but pages, which are many.
func startPDFium(ctx context.Context, cacheFolder string, guard *memoryGuard) (pdfium.Pdfium, error) {
	// Loading makes little garbage, and collecting it would take as long as the loading.
	defer debug.SetGCPercent(debug.SetGCPercent(400))
	allocator, err := guard.allocator()
	if err != nil {
		return nil, err
	}
	ctx = experimental.WithMemoryAllocator(ctx, allocator)
	pool, err := compileWithCache(ctx, cacheFolder)
	if err != nil {
		// The cache is damaged, or its disk is full. The next worker starts it afresh.
		emptyCache(cacheFolder)
		pool, err = compile(ctx, nil)
	}
	if err != nil {
		return nil, err
	}
	return pool.GetInstanceWithContext(ctx)
}

func compileWithCache(ctx context.Context, folder string) (pdfium.Pool, error) {
	lock, err := os.Open(folder) //nolint:gosec // The parent chose it.
	if err != nil {
		return nil, err
	}
	defer lock.Close()
	if len(cacheEntries(folder)) == 0 {
		// Workers that start together wait for the first, rather than each compile.
		if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil { //nolint:gosec // A descriptor is small.
			return nil, err
		}
	}
	cache, err := wazero.NewCompilationCacheWithDir(folder)
	if err != nil {
		return nil, err
	}
	return compile(ctx, cache)
}

func cacheEntries(folder string) []string {
	if folder == "" {
		return nil
	}
	entries, _ := filepath.Glob(filepath.Join(folder, "wazero-*", "*")) // A bad pattern matches nothing.
	return entries
}

func emptyCache(folder string) {
	for _, entry := range cacheEntries(folder) {
		_ = os.Remove(entry) // What stays is tried, and passed over, again.
	}
}

func compile(ctx context.Context, cache wazero.CompilationCache) (pdfium.Pool, error) {
	// PDFium's build turns setjmp and longjmp into exceptions.
	config := wazero.NewRuntimeConfig().WithCoreFeatures(api.CoreFeaturesV2 | experimental.CoreFeaturesExceptionHandling)
	if cache != nil {
		config = config.WithCompilationCache(cache)
	}
	return webassembly.Init(webassembly.Config{
		Context: ctx, RuntimeConfig: config, MaxTotal: 1,
		// The defaults are the host's root, and the output that carries our reports.
		FSConfig: wazero.NewFSConfig(), Stdout: io.Discard, Stderr: io.Discard,
	})
}

// orZero is for PDFium's getters, which report a missing entry as an error.
func orZero[T any](response *T, err error) (zero T) {
	if err != nil {
		return zero
	}
	return *response
}
