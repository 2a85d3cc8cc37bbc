// Package exportfile spells the rows of an export. It appends to a buffer by hand,
// because an export may have millions of them.
package exportfile

import (
	"encoding/json"
	"strconv"
	"strings"
	"time"

	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
)

// Format is a file's format, and its name's extension.
type Format string

// The formats.
const (
	JSONLines Format = "jsonl"
	CSV       Format = "csv"
)

// Formats lists the formats.
var Formats = []Format{JSONLines, CSV}

// A row is these texts, these times and the score, in this order.
var (
	textColumns = [...]string{"value", "type", "category", "registrantOrgName", "currentVerificationLevel", "state"}
	timeColumns = [...]string{"firstSubmittedAt", "kycApprovedAt", "verifiedAt", "suspendedAt", "revokedAt"}
)

const scoreColumn = "reputationScore"

func texts(row *senderv1.SnapshotRow) [len(textColumns)]string {
	return [...]string{row.GetValue(), row.GetType(), row.GetCategory(), row.GetRegistrantOrgName(), row.GetVerificationLevel(), row.GetState()}
}

func times(row *senderv1.SnapshotRow) [len(timeColumns)]int64 {
	return [...]int64{
		row.GetFirstSubmittedAtMicros(), row.GetKycApprovedAtMicros(), row.GetVerifiedAtMicros(), row.GetSuspendedAtMicros(), row.GetRevokedAtMicros(),
	}
}

// ContentType is the format's media type.
func (f Format) ContentType() string {
	if f == CSV {
		return "text/csv; charset=utf-8"
	}
	return "application/x-ndjson"
}

// Header returns what a file starts with.
func (f Format) Header() []byte {
	if f != CSV {
		return nil
	}
	return []byte(strings.Join(textColumns[:], ",") + "," + strings.Join(timeColumns[:], ",") + "," + scoreColumn + "\r\n")
}

// AppendRow appends one registration's line.
func (f Format) AppendRow(out []byte, row *senderv1.SnapshotRow) []byte {
	if f == CSV {
		return appendCSV(out, row)
	}
	return appendJSON(out, row)
}

func appendCSV(out []byte, row *senderv1.SnapshotRow) []byte {
	for _, text := range texts(row) {
		out = append(appendCell(out, text), ',')
	}
	for _, micros := range times(row) {
		if micros != 0 {
			out = appendTime(out, micros)
		}
		out = append(out, ',')
	}
	return append(strconv.AppendInt(out, int64(row.GetReputationScore()), 10), "\r\n"...)
}

func appendJSON(out []byte, row *senderv1.SnapshotRow) []byte {
	out = append(out, '{')
	for i, text := range texts(row) {
		out = append(appendString(appendName(out, textColumns[i]), text), ',')
	}
	for i, micros := range times(row) {
		if out = appendName(out, timeColumns[i]); micros == 0 {
			out = append(out, "null,"...)
		} else {
			out = append(appendTime(append(out, '"'), micros), `",`...)
		}
	}
	return append(strconv.AppendInt(appendName(out, scoreColumn), int64(row.GetReputationScore()), 10), "}\n"...)
}

func appendName(out []byte, name string) []byte {
	return append(append(append(out, '"'), name...), `":`...)
}

func appendString(out []byte, text string) []byte {
	for i := range len(text) {
		if c := text[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			escaped, _ := json.Marshal(text) // Strings always marshal.
			return append(out, escaped...)
		}
	}
	return append(append(append(out, '"'), text...), '"')
}

func appendTime(out []byte, micros int64) []byte {
	return time.UnixMicro(micros).UTC().AppendFormat(out, time.RFC3339Nano)
}
