package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"
	"google.golang.org/protobuf/proto"
)

// A gRPC client costs as much as the server it calls, and on a small machine would
// hide the differences between servers. This one writes HTTP/2 frames itself, from
// messages that were encoded beforehand.

const (
	grpcPrefixBytes = 5
	maxWindow       = 1 << 30
)

// call is an encoded request, and how to judge its reply.
type call struct {
	frame []byte
	check func(reply []byte) bool
}

func newCall(request proto.Message, check func([]byte) bool) call {
	frame, _ := proto.MarshalOptions{}.MarshalAppend(make([]byte, grpcPrefixBytes), request)
	binary.BigEndian.PutUint32(frame[1:], uint32(len(frame)-grpcPrefixBytes)) //nolint:gosec // It is a few kilobytes.
	return call{frame, check}
}

type flight struct {
	call  *call
	due   time.Time
	reply []byte
}

// connection makes calls to one procedure.
type connection struct {
	socket net.Conn
	in     *bufio.Reader
	framer *http2.Framer
	// headers is the first call's block, which fills the server's table, and
	// laterHeaders the few bytes that refer to it.
	headers, laterHeaders []byte

	mu      sync.Mutex
	out     *bufio.Writer
	nextID  uint32
	window  int
	waiting []flight
	flights map[uint32]*flight
}

func dial(address, procedure, token string) (*connection, error) {
	socket, err := net.Dial("tcp", address) //nolint:noctx // It is loopback.
	if err != nil {
		return nil, err
	}
	c := &connection{socket: socket, in: bufio.NewReaderSize(socket, 1<<16), out: bufio.NewWriterSize(socket, 1<<16), nextID: 1, window: 65535, flights: map[uint32]*flight{}}
	c.framer = http2.NewFramer(c.out, c.in)
	c.framer.SetReuseFrames()

	var block bytes.Buffer
	encoder := hpack.NewEncoder(&block)
	for _, headers := range []*[]byte{&c.headers, &c.laterHeaders} {
		for _, field := range [][2]string{
			{":method", "POST"}, {":scheme", "http"}, {":path", procedure}, {":authority", address},
			{"content-type", "application/grpc"}, {"te", "trailers"}, {"authorization", "Bearer " + token},
		} {
			_ = encoder.WriteField(hpack.HeaderField{Name: field[0], Value: field[1]})
		}
		*headers = bytes.Clone(block.Bytes())
		block.Reset()
	}
	_, _ = io.WriteString(c.out, http2.ClientPreface)
	return c, errors.Join(c.framer.WriteSettings(http2.Setting{ID: http2.SettingInitialWindowSize, Val: maxWindow}), c.framer.WriteWindowUpdate(0, maxWindow), c.flush())
}

// send queues a call. Its latency counts from due. A write error shows at the flush.
func (c *connection) send(next *call, due time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.waiting = append(c.waiting, flight{call: next, due: due})
	c.sendWaiting()
}

func (c *connection) sendWaiting() {
	sent := 0
	for ; sent < len(c.waiting) && len(c.waiting[sent].call.frame) <= c.window; sent++ {
		f := c.waiting[sent]
		_ = c.framer.WriteHeaders(http2.HeadersFrameParam{StreamID: c.nextID, BlockFragment: c.headers, EndHeaders: true})
		_ = c.framer.WriteData(c.nextID, true, f.call.frame)
		c.flights[c.nextID] = &f
		c.nextID, c.window, c.headers = c.nextID+2, c.window-len(f.call.frame), c.laterHeaders
	}
	c.waiting = append(c.waiting[:0], c.waiting[sent:]...)
}

func (c *connection) flush() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.out.Flush()
}

// receive checks each reply and tells answered of it, until that returns false.
func (c *connection) receive(answered func(due time.Time) bool) error {
	var status string
	decoder := hpack.NewDecoder(4096, func(field hpack.HeaderField) {
		if field.Name == "grpc-status" {
			status = field.Value
		}
	})
	for unacknowledged := 0; ; {
		if c.in.Buffered() == 0 {
			if err := c.flush(); err != nil {
				return err
			}
		}
		frame, err := c.framer.ReadFrame()
		if err != nil {
			return err
		}
		c.mu.Lock()
		f := c.flights[frame.Header().StreamID]
		ended := false
		switch frame := frame.(type) {
		case *http2.DataFrame:
			f.reply = append(f.reply, frame.Data()...)
			if unacknowledged += len(frame.Data()); unacknowledged > maxWindow/2 {
				err, unacknowledged = c.framer.WriteWindowUpdate(0, uint32(unacknowledged)), 0 //nolint:gosec // It is below maxWindow.
			}
		case *http2.HeadersFrame:
			status = ""
			if _, err = decoder.Write(frame.HeaderBlockFragment()); frame.StreamEnded() {
				delete(c.flights, frame.StreamID)
				ended = true
			}
		default:
			err = c.control(frame, f)
		}
		c.mu.Unlock()
		switch {
		case err != nil:
			return err
		case !ended:
		case status != "0" || len(f.reply) < grpcPrefixBytes || !f.call.check(f.reply[grpcPrefixBytes:]):
			return fmt.Errorf("a wrong answer, with gRPC status %q: %q", status, f.reply)
		case !answered(f.due):
			return nil
		}
	}
}

func (c *connection) control(frame http2.Frame, f *flight) error {
	switch frame := frame.(type) {
	case *http2.WindowUpdateFrame:
		if frame.StreamID == 0 {
			c.window += int(frame.Increment)
			c.sendWaiting()
		}
	case *http2.SettingsFrame:
		if !frame.IsAck() {
			return c.framer.WriteSettingsAck()
		}
	case *http2.PingFrame:
		return c.framer.WritePing(true, frame.Data)
	case *http2.RSTStreamFrame:
		if f != nil {
			return fmt.Errorf("the server reset a call: %v", frame.ErrCode)
		}
	case *http2.GoAwayFrame:
		return fmt.Errorf("the server hung up: %v", frame.ErrCode)
	}
	return nil
}
