package main

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"

	"github.com/google/uuid"

	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
)

const (
	tenants = 10_000
	// spellings is how many values there are: five letters make each distinct.
	spellings = 26 * 26 * 26 * 26 * 26
)

// register is a made-up register, computed rather than stored. Entries below size
// are imported; those from the far end never are.
type register struct{ size int }

// value returns 6 to 11 letters. Two thirds are long enough for the costly kind of look-alike.
func (register) value(i int) string {
	random := rand.New(rand.NewPCG(uint64(i), 1)) //nolint:gosec // It must repeat.
	letters := make([]byte, 6+random.IntN(6))
	// Multiplying by a number that shares no factor with 26 shuffles without repeating.
	for at, distinct := 0, i*7_368_787%spellings; at < len(letters); at, distinct = at+1, distinct/26 {
		if at < 5 {
			letters[at] = 'A' + byte(distinct%26) //nolint:gosec // It is below 26.
		} else {
			letters[at] = 'A' + byte(random.IntN(26)) //nolint:gosec // It is below 26.
		}
	}
	return string(letters)
}

func (register) tenant(i int) (id uuid.UUID) {
	binary.BigEndian.PutUint64(id[:], uint64(i%tenants+1)*0x9e3779b97f4a7c15) //nolint:gosec // i is positive.
	return id
}

func (register) orgName(i int) string { return fmt.Sprintf("Registrant %d Limited", i%tenants) }

func (r register) writeCSV(w io.Writer, from, to int) error {
	buffered := bufio.NewWriter(w)
	_, _ = buffered.WriteString("value,tenantId,registrantOrgName\n")
	for i := from; i < to; i++ {
		_, _ = fmt.Fprintf(buffered, "%s,%s,%s\n", r.value(i), r.tenant(i), r.orgName(i))
	}
	return buffered.Flush()
}

// question is a request, with its right answer.
type question struct {
	value  string
	tenant uuid.UUID
	status senderv1.RegistryStatus
}

// questions returns a mix over the whole register: 80% active, 10% another tenant's, 10% unknown.
func (r register) questions(n int) []question {
	random, mix := rand.New(rand.NewPCG(2, 2)), make([]question, n) //nolint:gosec // It must repeat.
	for at := range mix {
		switch i := random.IntN(r.size); random.IntN(10) {
		case 0:
			mix[at] = question{r.value(i), r.tenant(i + 1), senderv1.RegistryStatus_REGISTRY_STATUS_TENANT_MISMATCH}
		case 1:
			mix[at] = question{r.value(spellings - 1 - i), r.tenant(i), senderv1.RegistryStatus_REGISTRY_STATUS_UNKNOWN}
		default:
			mix[at] = question{r.value(i), r.tenant(i), senderv1.RegistryStatus_REGISTRY_STATUS_ACTIVE}
		}
	}
	return mix
}

func (q question) request() *senderv1.VerifyRequest {
	return &senderv1.VerifyRequest{SenderId: q.value, TenantId: q.tenant.String()}
}
