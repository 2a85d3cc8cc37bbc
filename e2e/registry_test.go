package e2e

import (
	"encoding/csv"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
)

func TestARealRegisterImportsAndVerifies(t *testing.T) {
	t.Parallel()
	path := testenv.ReferenceFile(t, "data/senders-india.csv")
	s := harness.Up(t)
	assert.Contains(t, s.CLI("senders", "import", path, "--dry-run").Expect(0).Stdout, "nothing was changed. It would give: 19259 imported")
	assert.Contains(t, s.CLI("senders", "import", path).Expect(0).Stdout, "19259 imported, 0 unchanged, 0 rejected")
	assert.Contains(t, s.CLI("senders", "import", path).Expect(0).Stdout, "0 imported, 19259 unchanged, 0 rejected")

	file, err := os.Open(path)
	require.NoError(t, err)
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	require.NoError(t, err)
	registry := senderv1connect.NewSenderIdRegistryServiceClient(s.As(s.Keys.Service), s.LookupURL)
	for chunk := range slices.Chunk(rows[1:], 500) {
		var batch senderv1.BatchVerifyRequest
		for _, row := range chunk {
			batch.Requests = append(batch.Requests, &senderv1.VerifyRequest{SenderId: row[0], TenantId: row[2]}, &senderv1.VerifyRequest{SenderId: row[0], TenantId: s.TenantID})
		}
		answers, err := registry.BatchVerify(t.Context(), &batch)
		require.NoError(t, err)
		for i, row := range chunk {
			require.Equal(t, senderv1.RegistryStatus_REGISTRY_STATUS_ACTIVE, answers.GetResponses()[2*i].GetStatus(), row[0])
			require.Equal(t, senderv1.RegistryStatus_REGISTRY_STATUS_TENANT_MISMATCH, answers.GetResponses()[2*i+1].GetStatus(), row[0])
		}
	}
	assert.Contains(t, s.CLI("audit", "verify").Expect(0).Stdout, "19259 entries")
}

func TestTheRegistryFromOutside(t *testing.T) {
	t.Parallel()
	s := harness.Up(t)
	register := filepath.Join(t.TempDir(), "register.csv")
	require.NoError(t, os.WriteFile(register, []byte("Value;Tenant ID;Registrant org name\r\nGOOD;"+s.TenantID+";Caf\xe9\r\n2,5E+11;"+s.TenantID+";Acme\r\n"), 0o600))
	report := s.CLI("senders", "import", register).Expect(3).Stdout
	assert.Contains(t, report, `line 3: rejected "2,5E+11"`)
	assert.Contains(t, report, "1 imported, 0 unchanged, 1 rejected")
	assert.Contains(t, s.CLI("senders", "list").Expect(0).Stdout, "Café")
	numbers := "Sender ID,Tenant,Company,Notes\n0432 275 079," + s.TenantID + ",Acme,\n"
	require.NoError(t, os.WriteFile(register, []byte(numbers), 0o600))
	report = s.CLI("senders", "import", register, "--country", "AU", "--dry-run").Expect(0).Stdout
	assert.Contains(t, report, `line 1: note: the column "Notes" was ignored`)
	assert.Contains(t, report, "was read as +61432275079")
	assert.Contains(t, s.CLI("senders", "import", register, "--sheet", "Old").Expect(1).Stderr, "not an .xlsx workbook")
	assert.Contains(t, s.CLI("senders", "import", register+".missing").Expect(1).Stderr, "no such file")
	s.CLI("senders", "imprt").Expect(2)

	// gRPC passes through the gateway, with a tenant's API key.
	conn, err := grpc.NewClient(s.URL[len("http://"):], grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(t, err)
	var answer senderv1.VerifyResponse
	require.NoError(t, conn.Invoke(metadata.AppendToOutgoingContext(t.Context(), "x-api-key", s.Keys.Tenant),
		senderv1connect.SenderIdRegistryServiceVerifyProcedure, &senderv1.VerifyRequest{SenderId: "good"}, &answer))
	assert.Equal(t, senderv1.Action_ACTION_ALLOW, answer.GetAction())
	require.NoError(t, conn.Close())

	example := exec.CommandContext(t.Context(), "go", "run", "../examples/verify", s.LookupURL, "GOOD", s.TenantID)
	example.Env = append(os.Environ(), "TOKEN="+s.Keys.Service)
	printed, err := example.CombinedOutput()
	require.NoError(t, err, string(printed))
	assert.Equal(t, 2, strings.Count(string(printed), "REGISTRY_STATUS_ACTIVE allowed: true"))

	s.As(s.Keys.Tenant).Post("/v1/uploads", make([]byte, 21<<20)).ExpectError(413, "SID_KYC_TOO_LARGE")
	assert.Equal(t, "public, max-age=60", s.As("").Get("/v1/sender-ids/public/search?q=oo").Expect(200).Header.Get("Cache-Control"))

	database, err := pgx.Connect(t.Context(), s.PostgresURL)
	require.NoError(t, err)
	_, err = database.Exec(t.Context(), `SET session_replication_role = replica; UPDATE sender_registry.audit_log SET entry = replace(entry, 'GOOD', 'EVIL')`)
	require.NoError(t, err)
	require.NoError(t, database.Close(t.Context()))
	assert.Contains(t, s.CLI("audit", "verify").Expect(3).Stdout, "entry 1 was altered")
}
