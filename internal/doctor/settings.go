package doctor

import (
	"context"
	"errors"
	"net"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/services/sandbox"
)

func (e *exam) checkSettings(ctx context.Context, n *notes) {
	if len(e.UnknownVariables) > 0 {
		status := Failed
		if e.Local {
			status = Warning
		}
		n.add(status, "these variables name no setting: "+strings.Join(e.UnknownVariables, ", "), "Correct or remove them; `serve` refuses to start with them.")
	}
	if !e.Local && e.usesSandbox() {
		n.warn("the sandbox stands in for third parties, and it passes anyone", "In production, remove the settings that `bonafide sandbox` wrote.")
	}
	if !e.Local && e.Settings.Profiling {
		n.warn("profiling is on, and its routes take no credentials", "Turn profiling off when you have finished with it.")
	}
	n.otherwise("every setting is a known one")
	for _, name := range e.Starting {
		if err := e.tryStart(ctx, name); err != nil {
			n.fail(err.Error(), "`bonafide serve "+name+"` refuses to start until this is put right.")
		} else {
			n.ok("%s accepts them", name)
		}
	}
}

// tryStart runs a service as far as its first port, by which it has judged its
// settings and written to no server.
func (e *exam) tryStart(ctx context.Context, name string) error {
	cfg, accepted := *e.Settings, errors.New("accepted")
	cfg.Host.Listen = func(string) (net.Listener, error) { return nil, accepted }
	// A service would make its folder there. The check of blobs looks at the real one.
	if strings.HasPrefix(cfg.Blobs.URL, "file:///") {
		scratch, err := os.MkdirTemp("", "bonafide-doctor-")
		if err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(scratch) }()
		cfg.Blobs.URL = (&url.URL{Scheme: "file", Path: scratch}).String()
	}
	member := cfg.Services()[slices.Index(settings.ServiceNames(), name)]
	*member.Shared = cfg.Config
	if err := member.Run(ctx); !errors.Is(err, accepted) {
		return err
	}
	return nil
}

func (e *exam) usesSandbox() bool {
	_, resolverName, _ := strings.Cut(sandbox.Config{}.DNSResolvers()[0], "#")
	return e.Settings.EIDV.Onfido.Primary.Token == sandbox.EIDVToken ||
		slices.ContainsFunc(e.Settings.Registry.DNS.Resolvers, func(resolver string) bool { return strings.HasSuffix(resolver, "#"+resolverName) })
}

var userInfo = regexp.MustCompile(`://[^/\s]*@`)

// redactor returns a function that takes secrets out of text. Some errors quote what they were given.
func redactor(cfg *settings.Settings) func(string) string {
	// Shorter ones are ordinary words in a trial, and hiding those would give them away.
	const shortest = 9
	secrets := []config.Secret{cfg.NATS.Password, cfg.Auth.ClientSecret, cfg.WrappingKey.Vault.Token, cfg.Exporter.Signer.PKCS11.PIN}
	for _, address := range []config.Secret{cfg.Postgres.URL, cfg.NATS.URL, cfg.Redis.URL} {
		parsed, err := url.Parse(address.Reveal())
		if err != nil {
			secrets = append(secrets, address)
			continue
		}
		password, _ := parsed.User.Password()
		secrets = append(secrets, config.Secret(password), config.Secret(parsed.Query().Get("password")))
	}
	var pairs []string
	for _, secret := range secrets {
		if len(secret) >= shortest {
			pairs = append(pairs, secret.Reveal(), secret.String())
		}
	}
	replacer := strings.NewReplacer(pairs...)
	return func(text string) string { return userInfo.ReplaceAllString(replacer.Replace(text), "://") }
}
