errors:
  429: "`SID_RATE_LIMITED`: this key has made too many requests to this route."

sections:
  - tag: Exports
    description: Signed copies of the register, for the regulator.
    routes:
      POST /v1/admin/sender-ids/export:
        id: requestExport
        summary: Export the registrations last changed in a period
        description: A score that crossed a threshold counts as a change. The file is written, signed and delivered afterwards.
        access: &readers [platform.sid.admin, platform.compliance, platform.regulator]
        parameters: [idempotencyKey]
        body: {json: NewExport, optional: true}
        reply: {status: 202, json: AcceptedExport}
      GET /v1/admin/exports:
        id: listExports
        summary: List exports, newest first
        access: *readers
        parameters: [exportState]
        reply: {json: Export, page: true}
      GET /v1/admin/exports/{id}:
        id: getExport
        summary: See how far an export has got
        access: *readers
        parameters: [export]
        reply: {json: Export}
      GET /v1/admin/exports/{id}/file:
        id: downloadExport
        summary: Download an export
        description: The call may take 30 minutes. It breaks off if the stored file no longer has its hash.
        access: *readers
        parameters: [export]
        reply: {bytes: [application/x-ndjson, text/csv], description: One row for each registration.}
        errors:
          409: &notReady "`EXPORT_NOT_READY`: it is still `QUEUED`."
      GET /v1/admin/exports/{id}/signature:
        id: downloadSignature
        summary: Download an export's signature
        access: *readers
        parameters: [export]
        reply: {bytes: [application/octet-stream], description: "The signature of the file's SHA-256, in DER."}
        errors: {409: *notReady}
      POST /v1/admin/exports/{id}/retry:
        id: retryExport
        summary: Deliver a failed export again
        access: [platform.sid.admin, platform.compliance]
        parameters: [export]
        reply: {json: Export}
        errors:
          409: "`EXPORT_NOT_FAILED`: it is not `FAILED`. `EXPORT_NO_TARGET`: its target is no longer configured."
      GET /v1/exports/public-key:
        id: getExportKey
        summary: Read the key that verifies exports
        access: [public]
        parameters: [exportKey]
        reply: {bytes: [application/x-pem-file], description: The public key. The header `X-Key-Id` names it.}
        errors:
          404: "`NOT_FOUND`: no such key has signed."

parameters:
  export: {name: id, in: path, required: true, description: An `exportId`., schema: {$ref: UUID}}
  exportState: {name: state, in: query, description: Only those in this state., schema: {$ref: ExportState}}
  exportKey: {name: keyId, in: query, description: "An export's `keyId`. By default, the current key.", schema: {type: string}}

schemas:
  ExportState: {type: string, enum: [QUEUED, SIGNED, DELIVERED, FAILED]}
  ExportFormat: {type: string, enum: [jsonl, csv], default: jsonl}
  NewExport:
    type: object
    properties:
      from: {type: string, description: "An RFC 3339 time, or a date for its midnight in UTC. Leave it out for an open end.", example: "2027-01-01"}
      to: {type: string, description: The same. It is not included., example: "2027-02-01"}
      format: {$ref: ExportFormat}
  AcceptedExport:
    type: object
    required: [exportId]
    properties:
      exportId: {$ref: UUID}
  Export:
    type: object
    required: [exportId, state, format, fileName, requestedBy, createdAt, rowCount, sizeBytes, afterRevision, revision, ackReference, deliveries]
    properties:
      exportId: {$ref: UUID}
      state: {$ref: ExportState}
      waitingOn: {type: string, description: "What has failed, while it is `QUEUED`."}
      format: {$ref: ExportFormat}
      fileName: {type: string}
      day: {type: string, format: date, description: Set on a daily export.}
      from: {$ref: Time}
      to: {$ref: Time}
      requestedBy: {type: string}
      createdAt: {$ref: Time}
      rowCount: {type: integer}
      sizeBytes: {type: integer, format: int64}
      sha256Hex: {$ref: SHA256}
      afterRevision: {type: integer, format: int64, description: A daily export holds what changed after this revision of the registry.}
      revision: {type: integer, format: int64, description: The registry's revision when it was read.}
      keyId: {type: string}
      signedAt: {$ref: Time}
      ackReference: {type: string, description: That of the first target by name.}
      deliveries:
        type: array
        items:
          type: object
          required: [target, state, attempts]
          properties:
            target: {type: string}
            state: {type: string}
            attempts: {type: integer}
            lastError: {type: string}
            nextAttemptAt: {$ref: Time}
            ackReference: {type: string}
            deliveredAt: {$ref: Time}
