package faults

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/moby/moby/api/pkg/stdcopy"
	"github.com/moby/moby/api/types/container"
	"github.com/moby/moby/api/types/network"
	"github.com/moby/moby/client"
	"github.com/stretchr/testify/require"
	"github.com/testcontainers/testcontainers-go"
	tcnetwork "github.com/testcontainers/testcontainers-go/network"
)

// ownerLabel holds the id of the process that made a container, network or volume.
const ownerLabel = "bonafide.faults.pid"

var loopback = netip.MustParseAddr("127.0.0.1")

// docker is the daemon, and what this run has made there.
type docker struct {
	*testcontainers.DockerClient
	prefix string
	labels map[string]string

	portsMu  sync.Mutex
	lastPort int
}

// connectDocker skips the test where no daemon answers.
func connectDocker(t *testing.T) *docker {
	// The reaper is an image that would have to be pulled. sweep does its work.
	t.Setenv("TESTCONTAINERS_RYUK_DISABLED", "true")
	testcontainers.SkipIfProviderIsNotHealthy(t)
	daemon, err := testcontainers.NewDockerClientWithOpts(t.Context())
	require.NoError(t, err)
	pid := strconv.Itoa(os.Getpid())
	d := &docker{DockerClient: daemon, prefix: "bonafide-faults-" + pid + "-", labels: map[string]string{ownerLabel: pid}, lastPort: 20000 + rand.IntN(10000)}
	require.NoError(t, d.sweep())
	t.Cleanup(func() { require.NoError(t, errors.Join(d.sweep(), d.Close())) })
	return d
}

// sweep removes what this process made, and what a run that was killed left behind.
func (d *docker) sweep() error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	labelled := client.Filters{}.Add("label", ownerLabel)
	isOurs := func(labels map[string]string) bool {
		pid, err := strconv.Atoi(labels[ownerLabel])
		return err == nil && (pid == os.Getpid() || errors.Is(syscall.Kill(pid, 0), syscall.ESRCH))
	}
	var failures []error
	containers, err := d.ContainerList(ctx, client.ContainerListOptions{All: true, Filters: labelled})
	failures = append(failures, err, together(containers.Items, func(found container.Summary) (err error) {
		if isOurs(found.Labels) {
			_, err = d.ContainerRemove(ctx, found.ID, client.ContainerRemoveOptions{Force: true, RemoveVolumes: true})
		}
		return err
	}))
	networks, err := d.NetworkList(ctx, client.NetworkListOptions{Filters: labelled})
	failures = append(failures, err)
	for _, found := range networks.Items {
		if isOurs(found.Labels) {
			_, err := d.NetworkRemove(ctx, found.ID, client.NetworkRemoveOptions{})
			failures = append(failures, err)
		}
	}
	volumes, err := d.VolumeList(ctx, client.VolumeListOptions{Filters: labelled})
	failures = append(failures, err)
	for _, found := range volumes.Items {
		if isOurs(found.Labels) {
			_, err := d.VolumeRemove(ctx, found.Name, client.VolumeRemoveOptions{})
			failures = append(failures, err)
		}
	}
	return errors.Join(failures...)
}

// buildImages returns the images by the names of the variables that choose them.
func buildImages(ctx context.Context) (map[string]string, error) {
	script := exec.CommandContext(ctx, "../../deploy/scripts/images")
	if *binary != "" {
		script.Args = append(script.Args, "--binary", *binary)
	}
	script.Stderr = os.Stderr
	output, err := script.Output()
	images := map[string]string{}
	for line := range strings.FieldsSeq(string(output)) {
		variable, image, _ := strings.Cut(line, "=")
		images[variable] = image
	}
	return images, err
}

// freePort picks from below the range of outgoing connections, so that nothing
// takes a port while its container is down.
func (d *docker) freePort(ctx context.Context) (port int, err error) {
	d.portsMu.Lock()
	defer d.portsMu.Unlock()
	for range 100 {
		d.lastPort++
		var listener net.Listener
		if listener, err = new(net.ListenConfig).Listen(ctx, "tcp", fmt.Sprint(loopback, ":", d.lastPort)); err == nil {
			return d.lastPort, listener.Close()
		}
	}
	return 0, err
}

// node is one container.
type node struct {
	name, image string
	// alias is a second name, which its replicas share.
	alias   string
	command []string
	env     map[string]string
	files   []testcontainers.ContainerFile
	mounts  []string
	// volume is a folder for data, which Docker keeps outside the container's layers.
	volume   string
	networks []string
	// ports are published on loopback, and keep their numbers there across restarts.
	ports []int
	// ready says why it cannot take work yet.
	ready func(context.Context, *node) error

	docker    *docker
	container testcontainers.Container
	published map[int]int
}

func (d *docker) run(ctx context.Context, n *node) (err error) {
	n.docker, n.published = d, map[int]int{}
	bindings := network.PortMap{}
	options := []testcontainers.ContainerCustomizer{
		testcontainers.WithName(d.prefix + n.name),
		testcontainers.WithLabels(d.labels),
		testcontainers.WithCmd(n.command...),
		testcontainers.WithEnv(n.env),
		testcontainers.WithFiles(n.files...),
		testcontainers.WithLogger(log.New(io.Discard, "", 0)),
		testcontainers.WithConfigModifier(func(config *container.Config) {
			if n.volume != "" {
				config.Volumes = map[string]struct{}{n.volume: {}}
			}
		}),
		testcontainers.WithHostConfigModifier(func(host *container.HostConfig) {
			host.PortBindings, host.Binds = bindings, n.mounts
			// The name of a container that is down must fail here, and not be asked of the outside world.
			host.DNS, host.DNSSearch = []netip.Addr{loopback}, []string{"."}
		}),
	}
	for _, port := range n.ports {
		if n.published[port], err = d.freePort(ctx); err != nil {
			return err
		}
		exposed := strconv.Itoa(port) + "/tcp"
		bindings[network.MustParsePort(exposed)] = []network.PortBinding{{HostIP: loopback, HostPort: strconv.Itoa(n.published[port])}}
		options = append(options, testcontainers.WithExposedPorts(exposed))
	}
	for _, name := range n.networks {
		options = append(options, tcnetwork.WithNetworkName(strings.Fields(n.name+" "+n.alias), d.prefix+name))
	}
	started, err := testcontainers.Run(ctx, n.image, options...)
	if err != nil {
		return fmt.Errorf("run %s: %w", n.name, err)
	}
	n.container = started
	return nil
}

// address is where the test reaches one of the node's ports.
func (n *node) address(port int) string { return fmt.Sprint(loopback, ":", n.published[port]) }

// url is that of the node's first port.
func (n *node) url() string { return "http://" + n.address(n.ports[0]) }

func (n *node) awaitReady(ctx context.Context) error {
	return await(ctx, n.name+" to be ready", func(ctx context.Context) error {
		err := n.ready(ctx, n)
		if err == nil {
			return nil
		}
		if state, _ := n.container.State(ctx); state != nil && !state.Running {
			return final{fmt.Errorf("%s exited with %d", n.name, state.ExitCode)}
		}
		return err
	})
}

// kill sends SIGKILL, and waits for the process to end.
func (n *node) kill(ctx context.Context) error {
	_, err := n.docker.ContainerKill(ctx, n.container.GetContainerID(), client.ContainerKillOptions{})
	return errors.Join(err, await(ctx, n.name+" to end", func(ctx context.Context) error {
		state, err := n.container.State(ctx)
		return errors.Join(err, unless(err != nil || !state.Running, "it is running"))
	}))
}

// stop asks the process to end, and gives it all the time it needs.
func (n *node) stop(ctx context.Context) error { return n.container.Stop(ctx, new(patience)) }

// start is what an orchestrator does for a container that has ended.
func (n *node) start(ctx context.Context) error {
	if err := n.container.Start(ctx); err != nil {
		return fmt.Errorf("start %s: %w", n.name, err)
	}
	return n.awaitReady(ctx)
}

// leave takes the node off a network. No connection is closed: packets just vanish.
func (n *node) leave(ctx context.Context, name string) error {
	_, err := n.docker.NetworkDisconnect(ctx, n.docker.prefix+name, client.NetworkDisconnectOptions{Container: n.container.GetContainerID()})
	return err
}

func (n *node) join(ctx context.Context, name string) error {
	_, err := n.docker.NetworkConnect(ctx, n.docker.prefix+name, client.NetworkConnectOptions{Container: n.container.GetContainerID()})
	return err
}

// exec runs a command in the container, and returns its standard output.
func (n *node) exec(ctx context.Context, command ...string) (string, error) {
	status, output, err := n.container.Exec(ctx, command)
	if err != nil {
		return "", err
	}
	var stdout, stderr bytes.Buffer
	if _, err := stdcopy.StdCopy(&stdout, &stderr, output); err != nil {
		return "", err
	}
	return strings.TrimSpace(stdout.String()), unless(status == 0, "%v in %s exited with %d: %s", command, n.name, status, &stderr)
}

// lastWords returns the end of the container's log.
func (n *node) lastWords() string {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	logs, err := n.docker.ContainerLogs(ctx, n.container.GetContainerID(), client.ContainerLogsOptions{ShowStdout: true, ShowStderr: true, Tail: "15"})
	if err != nil {
		return err.Error()
	}
	defer logs.Close()
	var text bytes.Buffer
	_, _ = stdcopy.StdCopy(&text, &text, logs)
	return text.String()
}
