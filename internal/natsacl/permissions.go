package natsacl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/events"
)

const api = "$JS.API."

// PasswordVariable is where the NATS server finds a user's password.
func (u User) PasswordVariable() string {
	return "NATS_PASSWORD_" + strings.ToUpper(strings.ReplaceAll(u.Name, "-", "_"))
}

// Consumers adds to each durable the one that takes the replays of its dead letters.
func (u User) Consumers() (all []Durable) {
	for _, durable := range u.Durables {
		all = append(all, durable, Durable{durable.Name + "-replay", events.PoisonReplay(durable.Name), events.DeadLetterStream})
	}
	return all
}

// readsBySequence adds to Inspects the streams that are read again after a database has lost writes.
func (u User) readsBySequence() []bus.Stream {
	read := slices.Concat(u.Inspects, u.Outbox)
	for _, durable := range u.Durables {
		read = append(read, durable.Stream)
	}
	return read
}

func (u User) allowed() []string {
	subjects := slices.Clone(u.Publishes)
	add := func(more ...string) {
		for _, subject := range more {
			if !slices.Contains(subjects, subject) {
				subjects = append(subjects, subject)
			}
		}
	}
	if len(u.Durables) > 0 {
		add(events.Poisoned)
	}
	for _, call := range u.API {
		add(api + call)
	}
	if len(u.Outbox)+len(u.Durables) > 0 {
		// The account's limits are needed where each stream must have one.
		add(api+"STREAM.NAMES", api+"INFO")
		for _, stream := range append(slices.Clone(u.Outbox), events.DeadLetterStream) {
			add(api+"STREAM.CREATE."+stream.Name, api+"STREAM.INFO."+stream.Name)
		}
	}
	for _, stream := range u.readsBySequence() {
		add(api+"STREAM.INFO."+stream.Name, api+"STREAM.MSG.GET."+stream.Name)
	}
	for _, stream := range u.Follows {
		for _, call := range []string{"CREATE", "INFO", "MSG.NEXT", "DELETE"} {
			add(api + "CONSUMER." + call + "." + stream.Name + ".*")
		}
		// A consumer with a single filter has it in the subject.
		add(api + "CONSUMER.CREATE." + stream.Name + ".*.>")
	}
	for _, consumer := range u.Consumers() {
		at := consumer.Stream.Name + "." + consumer.Name
		// Services start in any order, so a reader may be the first to need the stream.
		add(api + "STREAM.CREATE." + consumer.Stream.Name)
		// The server refuses a consumer whose filter is not the one in this subject.
		add(api+"CONSUMER.CREATE."+at+"."+consumer.Subject, api+"CONSUMER.INFO."+at, api+"CONSUMER.MSG.NEXT."+at)
		// The second form begins with a domain and an account, and is too long to be taken for the first.
		add("$JS.ACK."+at+".*.*.*.*.*", "$JS.ACK.*.*."+at+".*.*.*.*.>")
	}
	return subjects
}

// denied takes other users' consumers out of the wildcards that Follows needs.
func (u User) denied() (subjects []string) {
	for _, other := range Users {
		for _, consumer := range other.Consumers() {
			if other.Name != u.Name && slices.ContainsFunc(u.Follows, func(stream bus.Stream) bool { return stream.Name == consumer.Stream.Name }) {
				at := consumer.Stream.Name + "." + consumer.Name
				subjects = append(subjects, api+"CONSUMER.*."+at, api+"CONSUMER.CREATE."+at+".>", api+"CONSUMER.MSG.NEXT."+at)
			}
		}
	}
	return subjects
}

const preamble = `# A login for each Bonafide service, limited to what that service does. Include this
# file in the configuration of every NATS server, and give each server all of the
# passwords in its environment. A password is letters and digits, and begins with a letter.
#
# Generated from internal/natsacl by: go test ./internal/natsacl -update

`

// Render returns the text of permissions.conf.
func Render() string {
	var conf strings.Builder
	list := func(name string, subjects []string) {
		if len(subjects) == 0 {
			return
		}
		fmt.Fprintf(&conf, "          %s: [\n", name)
		for _, subject := range subjects {
			fmt.Fprintf(&conf, "            %q\n", subject)
		}
		conf.WriteString("          ]\n")
	}
	conf.WriteString(preamble + "authorization {\n  users: [\n")
	for _, u := range Users {
		fmt.Fprintf(&conf, "    {\n      user: %q\n      password: $%s\n      permissions: {\n        publish: {\n", u.Name, u.PasswordVariable())
		list("allow", u.allowed())
		list("deny", u.denied())
		conf.WriteString("        }\n        subscribe: {\n")
		list("allow", append([]string{bus.InboxPrefix(u.Name) + ".>"}, u.Subscribes...))
		conf.WriteString("        }\n      }\n    }\n")
	}
	conf.WriteString("  ]\n}\n")
	return conf.String()
}
