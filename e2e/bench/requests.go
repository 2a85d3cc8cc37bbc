package main

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/png"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
)

const (
	samples = 200
	// crowd is twice what a replica takes at once.
	crowd = 2048
)

type document struct {
	DocType   string `json:"docType"`
	SignedURL string `json:"signedUrl"`
	SHA256Hex string `json:"sha256Hex"`
}

type submission struct {
	Value    string     `json:"value"`
	Category string     `json:"category"`
	OrgName  string     `json:"registrantOrgName"`
	Email    string     `json:"registrantContactEmail"`
	Msisdn   string     `json:"registrantContactMsisdn"`
	KYCDocs  []document `json:"kycDocs"`
}

func (r *run) requests(ctx context.Context) error {
	created, err := apiclient.Post[struct{ TenantID string }](ctx, r.admin, "/v1/admin/tenants", map[string]string{"name": "Benchmark"})
	if err != nil {
		return err
	}
	tenant, err := r.newKey(ctx, newKey{Name: "portal", TenantID: created.TenantID, Scopes: []string{"sender:write"}})
	if err != nil {
		return err
	}
	licence, err := apiclient.Upload[document](ctx, tenant, "/v1/uploads", noisyPicture())
	if err != nil {
		return err
	}
	id := licence
	licence.DocType, id.DocType = "COMMERCIAL_LICENCE", "NATIONAL_ID"

	err = timeEach("A submission with two 1 MB documents", func(i int) error {
		_, err := apiclient.Post[apiclient.None](ctx, tenant, "/v1/sender-ids",
			submission{fmt.Sprint("NEW", i), "OTHER", "Acme", "kyc@example.com", "+447700900000", []document{licence, id}})
		return err
	})
	if err != nil {
		return err
	}
	// Each query is new, and has from one to six letters.
	asked := map[string]bool{}
	return timeEach("A public search that is not cached", func(i int) error {
		query := r.register.value(i)[:1+i%6]
		for asked[query] {
			query += "E"
		}
		asked[query] = true
		_, err := apiclient.Get[apiclient.None](ctx, apiclient.Client{URL: r.admin.URL}, "/v1/sender-ids/public/search?q="+query)
		return err
	})
}

func timeEach(what string, request func(i int) error) error {
	took := make([]time.Duration, samples)
	for i := range took {
		began := time.Now()
		if err := request(i); err != nil {
			return err
		}
		took[i] = time.Since(began)
	}
	judge(what, "p95 "+millis(percentile(took, 95)), "≤ 100 ms", percentile(took, 95) <= 100*time.Millisecond)
	return nil
}

func noisyPicture() []byte {
	picture := image.NewGray(image.Rect(0, 0, 1000, 1000))
	_, _ = rand.NewChaCha8([32]byte{}).Read(picture.Pix)
	var encoded bytes.Buffer
	_ = png.Encode(&encoded, picture)
	return encoded.Bytes()
}

// overload has a crowd ask one replica for long pages, and then sees that it has recovered.
func (r *run) overload(ctx context.Context) error {
	token, err := tokenOf(ctx, r.admin)
	if err != nil {
		return err
	}
	list := func() error {
		_, err := apiclient.Get[apiclient.None](ctx, apiclient.Client{URL: "http://" + r.writer.address, Key: token}, "/v1/admin/sender-ids?limit=200")
		return err
	}
	var shed atomic.Int64
	var callers errgroup.Group
	for range crowd {
		callers.Go(func() error {
			err := list()
			if apiclient.HasCode(err, "OVERLOADED") {
				shed.Add(1)
				return nil
			}
			return err
		})
	}
	if err := callers.Wait(); err != nil {
		return err
	}
	began := time.Now()
	err = list()
	note(fmt.Sprintf("%s list requests at once", thousands(crowd)),
		fmt.Sprintf("%s shed with a retryable 503, the rest served; the next took %s", thousands(float64(shed.Load())), millis(time.Since(began))))
	return err
}
