package web

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"strconv"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

// action does what a form asks. Unless it has answered by itself, the browser is
// then sent on; if it fails, the page is shown again with what was typed.
type action func(*visit) (outcome, error)

type outcome struct {
	notice
	// next is where to go. The default is the same page.
	next string
}

func done(format string, args ...any) outcome {
	return outcome{notice: notice{Text: fmt.Sprintf(format, args...)}}
}

func warned(format string, args ...any) outcome {
	return outcome{notice: notice{Text: fmt.Sprintf(format, args...), Warning: true}}
}

func (o outcome) then(path string) outcome {
	o.next = path
	return o
}

func (v *visit) act(p page) error {
	err := v.readForm(p.uploadTo)
	if forged := v.checkCSRF(); forged != nil {
		return forged
	}
	do, known := p.actions[v.posted.Get("do")]
	if !known {
		return apierror.BadRequest("this page has no such form")
	}
	var result outcome
	if err == nil {
		result, err = do(v)
	}
	switch {
	case v.answered:
		return err
	case err == nil:
		v.leaveNotice(result.notice)
		return v.redirect(cmp.Or(result.next, v.r.URL.RequestURI()))
	}
	v.refusal = platform.Failure(err)
	v.logIfOurs(v.refusal)
	return p.show(v)
}

// question asks before something that is hard to undo. Its Title is a format for
// the form's field "subject".
type question struct{ Title, Consequence, Button string }

// asking puts a page between a form and its action, which repeats the form once
// the answer is yes.
func asking(q question, do action) action {
	return func(v *visit) (outcome, error) {
		if v.posted.Has("confirmed") {
			return do(v)
		}
		asked := q
		asked.Title = fmt.Sprintf(q.Title, v.posted.Get("subject"))
		return outcome{}, render(v, "confirm", asked.Title, struct {
			question
			Fields url.Values
		}{asked, v.posted})
	}
}

// versioned is the part of a request that has it refused if the record has changed
// since the page was shown.
type versioned struct {
	Version *int `json:"version,omitempty"`
}

func (v *visit) version() versioned {
	if version, err := strconv.Atoi(v.posted.Get("version")); err == nil {
		return versioned{&version}
	}
	return versioned{}
}

// refuse is for a step that the API ran, and that did not succeed.
func refuse(field, format string, args ...any) error {
	return apierror.New(http.StatusUnprocessableEntity, "NOT_ACCEPTED", format, args...).WithDetail("field", field)
}
