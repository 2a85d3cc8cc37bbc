package dnsproof_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/dnsproof"
)

func FuzzDomain(f *testing.F) {
	seeded.Fuzz(f, []string{"Example.COM.", "https://shop.example.co.za/", "bücher.example", "xn--bcher-kva.example", "192.0.2.1"}, func(t *testing.T, typed string) {
		domain, err := dnsproof.Domain(typed)
		if err != nil {
			return
		}
		require.Regexp(t, `^[a-z0-9-]{1,63}(\.[a-z0-9-]{1,63})+$`, domain)
		again, err := dnsproof.Domain(strings.ToUpper(domain))
		require.NoError(t, err)
		require.Equal(t, domain, again)
	})
}
