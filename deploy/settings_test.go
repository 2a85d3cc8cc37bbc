// Package deploy checks the Compose stack and the Kubernetes manifests against the
// binary's own settings. It needs neither Docker nor a cluster.
package deploy

import (
	"errors"
	"io"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/pkg/config"
)

// container is one `bonafide serve`, however it is deployed.
type container struct {
	service   string
	environ   []string
	mounts    []string
	probePort string
}

func TestComposeAgreesWithTheSettings(t *testing.T) {
	t.Parallel()
	type file struct {
		Services map[string]struct {
			Command     []string
			EnvFile     []string `yaml:"env_file"`
			Environment map[string]string
			Volumes     []string
			Healthcheck struct{ Test []string }
		}
	}
	var containers []container
	for _, service := range documents[file](t, "compose/compose.yaml")[0].Services {
		if service.Command[0] != "serve" {
			continue
		}
		probe, err := url.Parse(service.Healthcheck.Test[slices.Index(service.Healthcheck.Test, "health")+1])
		require.NoError(t, err)
		c := container{service: service.Command[1], probePort: probe.Port()}
		for _, name := range service.EnvFile {
			c.environ = append(c.environ, envFile(t, "compose/"+name)...)
		}
		for name, value := range service.Environment {
			c.environ = append(c.environ, name+"="+value)
		}
		for _, volume := range service.Volumes {
			c.mounts = append(c.mounts, strings.Split(volume, ":")[1])
		}
		containers = append(containers, c)
	}
	check(t, containers)
}

type deployment struct {
	Metadata struct{ Name string }
	Spec     struct {
		Template struct {
			Spec struct{ Containers []podContainer }
		}
	}
}

type podContainer struct {
	Args  []string
	Env   []struct{ Name, Value string }
	Ports []struct {
		Name   string
		Number string `yaml:"containerPort"`
	}
	Mounts []struct {
		Path string `yaml:"mountPath"`
	} `yaml:"volumeMounts"`
}

func TestKubernetesAgreesWithTheSettings(t *testing.T) {
	t.Parallel()
	resources := documents[struct{ Resources []string }](t, "kubernetes/base/kustomization.yaml")[0].Resources
	environ := append(envFile(t, "kubernetes/base/settings.env"), envFile(t, "kubernetes/example/settings.env")...)

	var containers []container
	for _, service := range settings.ServiceNames() {
		require.Contains(t, resources, service+".yaml")
		layers, err := filepath.Glob("kubernetes/*/" + service + ".yaml")
		require.NoError(t, err)
		c := container{environ: slices.Clone(environ)}
		for _, path := range append(layers, "kubernetes/base/every-deployment.yaml") {
			c.add(documents[deployment](t, path)[0].Spec.Template.Spec.Containers[0])
		}
		containers = append(containers, c)
	}
	check(t, containers)
}

func (c *container) add(layer podContainer) {
	if len(layer.Args) > 0 {
		c.service = layer.Args[1]
	}
	for _, variable := range layer.Env {
		c.environ = append(c.environ, variable.Name+"="+variable.Value)
	}
	for _, mount := range layer.Mounts {
		c.mounts = append(c.mounts, mount.Path)
	}
	for _, port := range layer.Ports {
		if port.Name == "https" {
			c.probePort = port.Number
		}
	}
}

// check loads each container's settings, and follows them to the files and services they name.
func check(t *testing.T, containers []container) {
	t.Helper()
	secret := filepath.Join(t.TempDir(), "secret")
	require.NoError(t, os.WriteFile(secret, []byte("placeholder"), 0o600))
	ports := map[string]string{}
	for _, c := range containers {
		ports[c.service] = c.probePort
	}

	for _, c := range containers {
		var environ []string
		for _, entry := range c.environ {
			name, value, _ := strings.Cut(entry, "=")
			require.True(t, strings.HasPrefix(name, "BONAFIDE_"), "%s is no setting", name)
			if strings.HasSuffix(name, "_FILE") || strings.HasSuffix(name, "_PATH") {
				assert.Contains(t, c.mounts, filepath.Dir(value), "%s of %s is in no mounted folder", name, c.service)
				value = secret
			}
			// A host with no dot is one of ours.
			if peer, err := url.Parse(value); err == nil && peer.Scheme == "https" && !strings.Contains(peer.Host, ".") && peer.Hostname() != "localhost" {
				assert.Equal(t, ports[peer.Hostname()], peer.Port(), entry)
			}
			environ = append(environ, name+"="+value)
		}

		cfg := settings.Defaults()
		unknown, err := config.Load(cfg, "", environ)
		require.NoError(t, err, c.service)
		assert.Empty(t, unknown, "variables of %s that name no setting", c.service)
		for _, service := range cfg.Services() {
			require.Contains(t, ports, service.Name, "a service is not deployed")
			if service.Name == c.service {
				_, port, err := net.SplitHostPort(*service.Listen)
				require.NoError(t, err)
				assert.Equal(t, port, c.probePort, "the port on which %s is probed", c.service)
			}
		}
	}
}

func documents[T any](t *testing.T, path string) (all []T) {
	t.Helper()
	file, err := os.Open(path)
	require.NoError(t, err)
	defer file.Close()
	for decoder := yaml.NewDecoder(file); ; {
		var document T
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return all
		}
		require.NoError(t, err, path)
		all = append(all, document)
	}
}

func envFile(t *testing.T, path string) []string {
	t.Helper()
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return slices.DeleteFunc(strings.Split(string(content), "\n"), func(line string) bool { return line == "" || line[0] == '#' })
}
