package rest

import (
	"bytes"
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"
)

// A limit on bytes does not bound what they decode to: two bytes make an item of a
// list, which takes a hundred in memory. These are far above what any request needs.
const (
	maxDepth  = 64
	maxValues = 20_000
)

var (
	errTooDeep       = fmt.Errorf("is nested more than %d deep", maxDepth)
	errTooManyValues = fmt.Errorf("has more than %d values", maxValues)
)

// checkJSONShape leaves what is malformed to the decoder.
func checkJSONShape(text []byte) error {
	depth, values := 0, 1
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			i = endOfString(text, i)
		case '[', '{':
			if depth++; depth > maxDepth {
				return errTooDeep
			}
		case ']', '}':
			depth--
		case ',':
			if values++; values > maxValues {
				return errTooManyValues
			}
		}
	}
	return nil
}

// endOfString returns the place of the quote that closes the one at start.
func endOfString(text []byte, start int) int {
	for at := start + 1; ; at++ {
		next := bytes.IndexByte(text[at:], '"')
		if next < 0 {
			return len(text)
		}
		at += next
		if backslashes := at - len(bytes.TrimRight(text[:at], `\`)); backslashes%2 == 0 {
			return at
		}
	}
}

// CheckProtoShape refuses a request with too many fields, before it is decoded. No
// request has a list below its top level, and the decoder bounds nesting itself.
func CheckProtoShape(message []byte) error {
	const smallestField = 2
	if len(message) <= maxValues*smallestField {
		return nil
	}
	for values := 1; len(message) > 0; values++ {
		_, _, size := protowire.ConsumeField(message)
		switch {
		case size < 0:
			return protowire.ParseError(size)
		case values > maxValues:
			return fmt.Errorf("the message %w", errTooManyValues)
		}
		message = message[size:]
	}
	return nil
}
