package web

import (
	"bytes"
	"embed"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/services/console/internal/chart"
	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

//go:embed templates
var templateFiles embed.FS

// templates has one set for each page, since each defines "main".
type templates map[string]*template.Template

func parseTemplates(clock clockwork.Clock) (templates, error) {
	shared, err := template.New("").Funcs(template.FuncMap{
		"asset": assetPath, "words": words, "tone": toneOf, "shortID": shortID, "number": number, "counted": counted, "size": size, "pretty": prettyJSON, "millis": millis,
		"date": date, "moment": moment, "iso": iso, "relative": func(t time.Time) string { return relative(t, clock.Now()) },
		"share": chart.Share, "list": func(items ...string) []string { return items },
		"hint": withHint, "type": withType, "autocomplete": withAutocomplete, "initial": withInitial, "required": required,
		"choices": withChoices, "options": withOptions, "document": forDocument,
		"states": func() []string { return platform.States }, "categories": func() []string { return platform.Categories },
		"docTypes": func() []string { return platform.DocTypes },
	}).ParseFS(templateFiles, "templates/shared/*.html")
	if err != nil {
		return nil, err
	}
	files, err := fs.Glob(templateFiles, "templates/*.html")
	if err != nil {
		return nil, err
	}
	parsed := templates{}
	for _, file := range files {
		set, err := shared.Clone()
		if err != nil {
			return nil, err
		}
		if parsed[strings.TrimSuffix(path.Base(file), ".html")], err = set.ParseFS(templateFiles, file); err != nil {
			return nil, err
		}
	}
	return parsed, nil
}

// frame is what every page has around its own content.
type frame struct {
	Title string
	// Here is the page's own address.
	Here string
	CSRF string
	// Me is nil for a stranger. Account names who they chose to be, where they had a choice.
	Me      *auth.Principal
	Account string
	Menu    []menuItem
	Notice  notice
	Refusal *problem

	visit *visit
}

type view[Content any] struct {
	frame
	Page Content
}

// CanApply reports whether the visitor may change a tenant's registrations.
func (f frame) CanApply() bool { return f.visit.may(forApplicants) }

// IsAdmin reports whether the visitor is an administrator.
func (f frame) IsAdmin() bool { return f.visit.may(forAdmins) }

// CanRetryExports reports whether the visitor may have an export delivered again.
func (f frame) CanRetryExports() bool { return f.visit.may(forDeliverers) }

// IsOperator reports whether the visitor may work on dead letters.
func (f frame) IsOperator() bool { return f.visit.may(forOperators) }

func render[Content any](v *visit, name, title string, content Content) error {
	status, around := http.StatusOK, v.frame(title)
	if v.refusal != nil {
		status, around.Refusal = v.refusal.Status, v.problemOf(v.refusal)
	}
	return write(v, status, name, view[Content]{around, content})
}

func (v *visit) frame(title string) frame {
	f := frame{Title: title, Here: v.r.URL.RequestURI(), CSRF: v.csrfToken(), Me: v.me, Notice: v.takeNotice(), visit: v}
	if v.me != nil {
		f.Menu, f.Account = menuFor(v.me, v.r.URL.Path), v.session.Account().Label
	}
	return f
}

func write[Content any](v *visit, status int, name string, data view[Content]) error {
	// A fault in a template is ours, and is not dressed up as a page.
	v.answered = true
	var html bytes.Buffer
	if err := v.site.templates[name].ExecuteTemplate(&html, "layout", data); err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	_, err := html.WriteTo(v.w)
	return err
}
