package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
)

const profileSeconds = 5

// profiled runs work and, if profiles were asked for, records a replica's first seconds of it.
func (r *run) profiled(ctx context.Context, of *registry, name string, work func() error) error {
	if r.profiles == "" {
		return work()
	}
	var recording errgroup.Group
	recording.Go(func() error {
		body, err := apiclient.Client{URL: "http://" + of.address}.Open(ctx, http.MethodGet, fmt.Sprint("/debug/pprof/profile?seconds=", profileSeconds), nil, nil)
		if err != nil {
			return err
		}
		defer body.Close()
		profile, err := io.ReadAll(body)
		return errors.Join(err, os.WriteFile(filepath.Join(r.profiles, name+".pprof"), profile, 0o600))
	})
	return errors.Join(work(), recording.Wait())
}

func (r *run) profileLookups(ctx context.Context) error {
	if r.profiles == "" {
		return nil
	}
	questions := r.register.questions(distinctQuestions)
	for name, t := range map[string]target{
		"verify": {r.reader.grpc, verifyProcedure, r.serviceToken, verifyCalls(questions)},
		"batch":  {r.reader.grpc, senderv1connect.SenderIdRegistryServiceBatchVerifyProcedure, r.serviceToken, batchCalls(questions, batchSize)},
	} {
		err := r.profiled(ctx, r.reader, name, func() error {
			_, err := t.saturate(profileSeconds * time.Second)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}
