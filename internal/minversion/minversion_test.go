package minversion

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestCheck(t *testing.T) {
	t.Parallel()
	assert.EqualError(t, NATS.Check("2.9.10"), "NATS 2.9 is too old: Bonafide needs 2.10 or later")
	assert.Error(t, Postgres.Check("13.22 (Debian 13.22-1)"))
	for version, server := range map[string]Server{"2.10.0-beta": NATS, "3.0.0": NATS, "14.0": Postgres, "18beta1": Postgres, "": Redis} {
		assert.NoError(t, server.Check(version), version)
	}
}
