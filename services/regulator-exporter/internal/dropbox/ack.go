package dropbox

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"time"
	"unicode"
)

const (
	// A receiver that takes longer than these looks is asked again by a later attempt.
	ackLooks    = 5
	ackInterval = 200 * time.Millisecond
	maxAckBytes = 256
)

// acknowledgement returns the first line of the receiver's answer.
func (d *delivery) acknowledgement(ctx context.Context) (string, error) {
	name := d.final(d.File) + ".ack"
	for range ackLooks {
		reference, err := d.firstLine(name)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return "", fmt.Errorf("read %s: %w", name, err)
		}
		if reference != "" {
			return reference, nil
		}
		select {
		case <-time.After(ackInterval):
		case <-ctx.Done():
			return "", ctx.Err()
		}
	}
	return "", fmt.Errorf("the files are in place, and the receiver has not yet written %s", name)
}

func (d *delivery) firstLine(name string) (string, error) {
	remote, err := d.client.Open(name)
	if err != nil {
		return "", err
	}
	defer func() { _ = remote.Close() }()
	content, err := io.ReadAll(io.LimitReader(remote, maxAckBytes))
	line, _, _ := strings.Cut(strings.TrimSpace(strings.ToValidUTF8(string(content), "")), "\n")
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return -1
	}, line)), err
}
