package events

import "github.com/bonafide-trust/bonafide/pkg/bus"

// The subjects of regulator exports.
const (
	// RegulatorExported carries regulatorv1.Exported.
	RegulatorExported = "sender.id.regulator.exported.v1"
	// RegulatorExportFailed carries regulatorv1.ExportFailed.
	RegulatorExportFailed = "sender.id.regulator.export_failed.v1"
)

// RegulatorStream keeps them for seven years, leap days included.
var RegulatorStream = bus.Stream{Name: "SENDER_ID_REGULATOR", Subjects: []string{"sender.id.regulator.*.v1"}, MaxAge: (7*365 + 2) * day}
