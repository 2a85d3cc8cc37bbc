// Command worker is a watermark worker for tests. Run by itself, it fills PDFium's cache.
package main

import (
	"context"
	"log"

	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/watermark"
)

func main() {
	watermark.ServeIfWorker()
	if err := watermark.New(watermark.Limits{}).Warm(context.Background()); err != nil {
		log.Fatal(err)
	}
}
