package web

import (
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"io/fs"
	"net/http"
	"sync"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
)

const staticPath = "/console/static/"

//go:embed static
var staticFiles embed.FS

// assetVersions maps each file's name to a hash of its content.
var assetVersions = sync.OnceValue(func() map[string]string {
	versions := map[string]string{}
	entries, _ := fs.ReadDir(staticFiles, "static") // What is embedded can be read.
	for _, entry := range entries {
		content, _ := staticFiles.ReadFile("static/" + entry.Name())
		hash := sha256.Sum256(content)
		versions[entry.Name()] = hex.EncodeToString(hash[:6])
	}
	return versions
})

func assetPath(name string) string { return staticPath + name + "?v=" + assetVersions()[name] }

func serveStatic(w http.ResponseWriter, r *http.Request) error {
	name := r.PathValue("file")
	version, exists := assetVersions()[name]
	if !exists {
		return apierror.NotFound("file")
	}
	// During a roll-out, a replica may be asked for a version that it does not have.
	if r.URL.Query().Get("v") == version {
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	http.ServeFileFS(w, r, staticFiles, "static/"+name)
	return nil
}
