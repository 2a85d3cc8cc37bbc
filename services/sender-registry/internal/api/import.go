package api

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"slices"
	"strings"

	"github.com/bonafide-trust/bonafide/internal/dates"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/importfile"
)

const (
	maxImportBytes = 512 << 20
	// maxFindings bounds each list in a single reply. The stream has no such limit.
	maxFindings = 100_000
	ndjson      = "application/x-ndjson"
)

var importParameters = []string{"dryRun", "dateOrder", "encoding", "country", "sheet"}

func (a *API) importFile(w http.ResponseWriter, r *http.Request) error {
	query := r.URL.Query()
	// A misspelt dryRun would otherwise import for real.
	for name := range query {
		if !slices.Contains(importParameters, name) {
			return apierror.InvalidField(name, "is not a parameter of this route, which takes %s", strings.Join(importParameters, ", "))
		}
	}
	if strings.HasPrefix(r.Header.Get("Content-Type"), "multipart/") {
		return apierror.New(http.StatusUnsupportedMediaType, "IMPORT_FILE_NOT_CSV", "send the file itself as the body, as curl --data-binary does, not a form")
	}
	options := app.ImportOptions{
		Options: importfile.Options{
			DateOrder: dates.Order(query.Get("dateOrder")), Encoding: query.Get("encoding"), Sheet: query.Get("sheet"),
		},
		Country: query.Get("country"),
	}
	var err error
	if options.DryRun, err = rest.QueryFlag(r, "dryRun"); err != nil {
		return err
	}
	file, err := spool(r)
	if err != nil {
		return err
	}
	defer file.Close()

	if strings.Contains(r.Header.Get("Accept"), ndjson) {
		return a.streamImport(w, r, file, options)
	}
	rejected, warnings := []app.LineFinding{}, []app.LineFinding{}
	return a.App.Import(r.Context(), file, options, func(progress app.ImportProgress) error {
		rejected = append(rejected, progress.Rejected[:min(len(progress.Rejected), maxFindings-len(rejected))]...)
		warnings = append(warnings, progress.Warnings[:min(len(progress.Warnings), maxFindings-len(warnings))]...)
		if !progress.Done {
			return nil
		}
		progress.Rejected, progress.Warnings = rejected, warnings
		return rest.JSON(w, http.StatusOK, progress)
	})
}

// streamImport writes a line for each batch. Only a whole import ends with done.
func (a *API) streamImport(w http.ResponseWriter, r *http.Request, file io.ReadSeeker, options app.ImportOptions) error {
	return a.App.Import(r.Context(), file, options, func(progress app.ImportProgress) error {
		w.Header().Set("Content-Type", ndjson)
		if err := json.NewEncoder(w).Encode(progress); err != nil {
			return err
		}
		return http.NewResponseController(w).Flush()
	})
}

// spool puts the body on disk, because its encoding and the order of its dates
// can only be judged from the whole. The file has no name, so nothing is left.
func spool(r *http.Request) (*os.File, error) {
	file, err := os.CreateTemp("", "bonafide-import-")
	if err != nil {
		return nil, err
	}
	if err = os.Remove(file.Name()); err == nil {
		err = rest.CopyBody(file, r)
	}
	if err == nil {
		_, err = file.Seek(0, io.SeekStart)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
