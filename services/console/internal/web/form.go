package web

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

// form is one form on a page. If it is the one that was just refused, it has what was typed.
type form struct {
	Do, Item, CSRF string
	Refused        bool

	values         url.Values
	faulty, reason string
}

// Form returns the form for an action. Where a page has several, item tells them apart.
func (f frame) Form(do string, item ...fmt.Stringer) form {
	made := form{Do: do, CSRF: f.CSRF}
	if len(item) > 0 {
		made.Item = item[0].String()
	}
	if v := f.visit; v.refusal != nil && v.posted.Get("do") == do && v.posted.Get("item") == made.Item {
		made.Refused, made.values, made.faulty, made.reason = true, v.posted, platform.FieldOf(v.refusal), explain(v.refusal)
	}
	return made
}

// Filter returns the form that is the page's query.
func (f frame) Filter() form {
	made := form{Do: "filter", values: f.visit.r.URL.Query()}
	if refusal := f.visit.refusal; refusal != nil && f.visit.posted == nil {
		made.faulty, made.reason = platform.FieldOf(refusal), explain(refusal)
	}
	return made
}

// field is one control. A field has the name that the API gives it, so that a
// refusal finds its place.
type field struct {
	ID, Name, Label, Hint string
	Type, Autocomplete    string
	Accept, Initial       string
	Required              bool
	Value, Error          string
	Options               []option

	values []string
}

type option struct {
	Value, Label, Hint string
	Chosen             bool
}

// Field returns a control, which the template functions below refine.
func (f form) Field(name, label string) field {
	made := field{ID: strings.Trim(f.Do+"-"+name+"-"+f.Item, "-"), Name: name, Label: label, Type: "text", Value: f.values.Get(name), values: f.values[name]}
	if f.faulty == name {
		made.Error = f.reason
	}
	return made
}

// Kept returns the file that the field already holds.
func (f field) Kept() attachment { return attachmentOf(f.Value) }

// MaxBytes lets the browser refuse a file before sending it.
func (field) MaxBytes() int { return maxFileBytes }

func withHint(hint string, f field) field {
	f.Hint = hint
	return f
}

func withType(inputType string, f field) field {
	f.Type = inputType
	return f
}

func withAutocomplete(token string, f field) field {
	f.Autocomplete = token
	return f
}

func withInitial(value string, f field) field {
	if f.Initial = value; f.values == nil {
		f.Value = value
	}
	return f
}

// required leaves out a file field that already holds one.
func required(f field) field {
	f.Required = f.Kept().Name == ""
	return f
}

func forDocument(f field) field {
	f.Accept = "application/pdf,image/jpeg,image/png,image/webp,image/tiff"
	return f
}

// withChoices offers some of the API's words.
func withChoices(values []string, f field) field {
	options := make([]option, len(values))
	for i, value := range values {
		options[i] = option{Value: value, Label: words(value)}
	}
	return withOptions(options, f)
}

func withOptions(options []option, f field) field {
	f.Options = slices.Clone(options)
	for i, o := range f.Options {
		f.Options[i].Chosen = o.Value == f.Value || slices.Contains(f.values, o.Value)
	}
	return f
}
