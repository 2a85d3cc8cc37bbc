info:
  title: Bonafide
  version: "1"
  license: {name: Apache-2.0, url: "https://www.apache.org/licenses/LICENSE-2.0"}
  description: |
    A registry of SMS sender IDs, and checks of the people behind them.

    - A tenant's key has scopes, such as `sender:read`. Staff keys have roles, such as `platform.sid.admin`.
      Each operation lists those that admit a caller, also as `x-access`.
    - Another tenant's object is 404.
    - Unknown fields in a body are ignored, and enumerated values may be sent in any case. Replies may gain fields.
    - A body may have 1 MiB and a call 15 seconds, unless its operation says more.
    - A key may make 600 requests a minute to each route, or what its plan allows. Replies carry `RateLimit-Limit`,
      `RateLimit-Remaining` and `X-Request-Id`.

    Verify, which says whether a message may be sent, is an RPC: `bonafide.sender.v1.SenderIdRegistryService`.
    The RPCs are described by their protobuf files, not here.

services: [sender-registry, reputation-worker, regulator-exporter, identity-resolver, eidv-orchestrator, dlq-replayer, webhooks, gateway]

securitySchemes:
  apiKey: {type: apiKey, in: header, name: X-Api-Key, description: An API key.}
  bearer: {type: http, scheme: bearer, description: An API key or a JWT.}

errors:
  400: "`BAD_REQUEST`: the input cannot be used; `details.field` names the field, if it is one."
  401: "`UNAUTHORIZED`: the credential is missing, unknown, expired or revoked."
  403: "`FORBIDDEN`: the caller lacks the scope or role, or its tenant is disabled."
  404: "`NOT_FOUND`: there is no such thing, or it is another tenant's."
  408: "`REQUEST_TIMEOUT`: the body did not arrive in time."
  409: "`IDEMPOTENCY_CONFLICT`: the key was used with another body. `IDEMPOTENCY_IN_PROGRESS`: its first request is still running."
  413: "`PAYLOAD_TOO_LARGE`: the body is over the limit."
  429: "`RATE_LIMITED`: this key has made too many requests to this route."
  500: "`INTERNAL_ERROR`: a fault of ours; `requestId` finds it in the logs."
  503: "`DEPENDENCY_UNAVAILABLE`: something that this needs is down. `OVERLOADED`: too much is in hand, and nothing was done."

parameters:
  limit:
    name: limit
    in: query
    description: The most items in a page. More than 200 counts as 200.
    schema: {type: integer, minimum: 1, default: 50}
  cursor:
    name: cursor
    in: query
    description: The `nextCursor` of the page before.
    schema: {type: string}
  idempotencyKey:
    name: Idempotency-Key
    in: header
    description: For 24 hours, a repeat with this key gets the first reply. `X-Idempotency-Key` is taken too.
    schema: {type: string}
  requiredIdempotencyKey:
    name: Idempotency-Key
    in: header
    required: true
    description: For 24 hours, a repeat with this key gets the first reply. `X-Idempotency-Key` is taken too.
    schema: {type: string}
  tenantFilter:
    name: tenantId
    in: query
    description: Only this tenant's.
    schema: {$ref: UUID}

schemas:
  UUID: {type: string, format: uuid}
  Time: {type: string, format: date-time}
  Seconds: {type: integer, minimum: 0}
  SHA256: {type: string, pattern: "^[0-9a-fA-F]{64}$"}
  Cursor: {type: string, description: Pass it as `cursor` for the next page. It is empty on the last.}
  Success: {type: boolean, enum: [true]}
  Error:
    type: object
    required: [success, error]
    properties:
      success: {type: boolean, enum: [false]}
      error:
        type: object
        required: [code, message, retryable, requestId, details]
        properties:
          code: {type: string, description: "Stable, for programs.", example: SID_VALUE_TAKEN}
          message: {type: string, description: For people. It may change.}
          retryable: {type: boolean, description: The same request may succeed later.}
          requestId: {type: string}
          details:
            type: object
            additionalProperties:
              oneOf: [{type: string}, {type: array, items: {type: string}}]
