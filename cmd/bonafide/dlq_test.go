package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

// dlqServer plays a gateway that lists dead letters d1 to dN, two to a page, and
// rate-limits the first try at each address.
type dlqServer struct {
	url      string
	refusals map[string]error

	mu       sync.Mutex
	tried    map[string]bool
	replayed []string
}

func newDLQServer(t *testing.T, letters int, refusals map[string]error) *dlqServer {
	s := &dlqServer{refusals: refusals, tried: map[string]bool{}}
	mux := http.NewServeMux()
	mux.HandleFunc("GET "+dlqPath, func(w http.ResponseWriter, r *http.Request) {
		var page rest.Page[dlqLetter]
		skipped, _ := strconv.Atoi(r.FormValue("cursor"))
		for n := letters - skipped; n > 0 && len(page.Items) < 2; n-- {
			page.Items = append(page.Items, dlqLetter{ID: fmt.Sprint("d", n), State: "pending"})
		}
		if skipped+2 < letters {
			page.NextCursor = strconv.Itoa(skipped + 2)
		}
		_ = rest.JSON(w, http.StatusOK, page)
	})
	mux.HandleFunc("POST "+dlqPath+"/{id}/replay", func(w http.ResponseWriter, r *http.Request) {
		id := r.PathValue("id")
		s.replayed = append(s.replayed, id)
		if refusal := s.refusals[id]; refusal != nil {
			rest.WriteError(w, r, refusal)
			return
		}
		_ = rest.JSON(w, http.StatusOK, dlqResult{ID: id, Status: "verified", VerificationID: "v-" + id})
	})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		if !s.tried[r.RequestURI] {
			s.tried[r.RequestURI] = true
			rest.WriteError(w, r, apierror.New(http.StatusTooManyRequests, apierror.CodeRateLimited, "slow down"))
			return
		}
		mux.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

func (s *dlqServer) run(t *testing.T, args ...string) (output string, replayed []string, err error) {
	var out bytes.Buffer
	cmd := dlqCommand()
	cmd.SilenceUsage, cmd.SilenceErrors = true, true
	cmd.SetOut(&out)
	cmd.SetErr(&out)
	cmd.SetArgs(append(args, "--url", s.url))
	err = cmd.ExecuteContext(t.Context())
	s.mu.Lock()
	defer s.mu.Unlock()
	return out.String(), s.replayed, err
}

func TestDLQBulkReplayOutlastsTheRateLimitAndRefusals(t *testing.T) {
	t.Parallel()
	stillDown := apierror.New(http.StatusServiceUnavailable, "SERVICE_UNAVAILABLE", "still down").WithDetail("status", "provider_down")
	output, replayed, err := newDLQServer(t, 5, map[string]error{"d2": stillDown, "d4": apierror.NotFound("dead letter")}).run(t, "replay", "--all", "--json")
	require.ErrorIs(t, err, errNegative)
	assert.ElementsMatch(t, []string{"d1", "d2", "d3", "d4", "d5"}, replayed)
	assert.Equal(t, "d1", replayed[0])

	var report dlqReport
	require.NoError(t, json.Unmarshal([]byte(output), &report))
	assert.Equal(t, map[string]int{"verified": 3, "provider_down": 1, "error": 1}, report.Counts)
	assert.Equal(t, dlqResult{ID: "d5", Status: "verified", VerificationID: "v-d5"}, report.Results[4])
}

func TestDLQBulkReplayStopsWhenItsKeyIsRefused(t *testing.T) {
	t.Parallel()
	output, replayed, err := newDLQServer(t, 4, map[string]error{"d2": apierror.Unauthorized("revoked")}).run(t, "replay", "--all", "--parallel", "1")
	require.ErrorContains(t, err, "stopped after 1 of 4")
	assert.Equal(t, []string{"d1", "d2"}, replayed)
	assert.Contains(t, output, "1 verified.")
}

func TestDLQDryRunAndListChangeNothing(t *testing.T) {
	t.Parallel()
	s := newDLQServer(t, 3, nil)
	output, _, err := s.run(t, "replay", "--kind", "bvn", "--dry-run")
	require.NoError(t, err)
	assert.Contains(t, output, "It would replay 3.")

	output, replayed, err := s.run(t, "list", "--limit", "2")
	require.NoError(t, err)
	assert.Regexp(t, `(?s)d3.*d2.*These are the first 2`, output)
	assert.Empty(t, replayed)
}

func TestDLQRefusesAnUnclearCommand(t *testing.T) {
	t.Parallel()
	s := newDLQServer(t, 1, nil)
	for problem, args := range map[string][]string{
		"ids, filters or --all": {"replay"},
		"not both":              {"replay", "d1", "--country", "NG"},
		"--parallel":            {"replay", "--all", "--parallel", "0"},
		"--reason says why":     {"discard", "d1"},
		"--failed-as":           {"discard", "--country", "NG", "--reason", "Not-Found"},
		"an age such as":        {"list", "--since", "yesterday"},
	} {
		_, _, err := s.run(t, args...)
		assert.ErrorContains(t, err, problem)
	}
	assert.Empty(t, s.tried)
}

func TestDLQRefusesABlankFilter(t *testing.T) {
	t.Parallel()
	s := newDLQServer(t, 1, nil)
	commands := [][]string{{"replay", "--all", "--reason"}, {"list", "--state"}, {"stats", "--tenant"}}
	for _, flag := range []string{"--kind", "--failed-as", "--country", "--tenant", "--subject", "--service", "--consumer", "--since", "--until"} {
		commands = append(commands, []string{"discard", "--reason", "Stale", "--failed-as", "not_found", flag})
	}
	for _, args := range commands {
		for _, blank := range []string{"", " \t"} {
			_, _, err := s.run(t, append(args, blank)...)
			assert.ErrorContains(t, err, strconv.Quote(args[len(args)-1])+" flag: must", args)
		}
	}
	assert.Empty(t, s.tried)
}

func TestDLQMoments(t *testing.T) {
	t.Parallel()
	var when moment
	for text, want := range map[string]string{
		"2026-04-21": "2026-04-21T00:00:00Z", "2026-04-21 09:30": "2026-04-21T09:30:00Z", "2026-04-21t09:30:05+01:00": "2026-04-21T08:30:05Z",
	} {
		require.NoError(t, when.Set(text))
		assert.Equal(t, want, when.String())
	}
	for text, age := range map[string]time.Duration{"90m": 90 * time.Minute, "1.5D": 36 * time.Hour} {
		before := time.Now()
		require.NoError(t, when.Set(text))
		assert.WithinRange(t, when.at.Add(age), before, time.Now())
	}
	for _, text := range []string{"-2h", "7", "999999d", "", "0001-01-01"} {
		assert.Error(t, when.Set(text), text)
	}
}
