sections:
  - tag: Dead letters
    description: A tenant's verifications and eIDV checks that could not be decided. Their payloads are erased after 30 days.
    routes:
      GET /api/v1/identity/dlq:
        id: listDeadLetters
        summary: List the tenant's dead letters, newest first
        access: ["identity:read"]
        parameters: [unreplayedOnly, letterKind, subjectId, letterCountry, letterReason, letterState, since, until, letterFilter, letterService]
        reply: {json: DeadLetter, page: true, wrapped: true}
      GET /api/v1/identity/dlq/stats:
        id: countDeadLetters
        summary: Count the tenant's pending dead letters
        access: ["identity:read"]
        reply: {json: DeadLetterStats, wrapped: true}
      GET /api/v1/identity/dlq/{id}:
        id: getDeadLetter
        summary: Read a dead letter with its request
        description: One of an eIDV check also needs `kyc:read`. The call waits up to 10 seconds for one that has only just been named.
        access: ["identity:read"]
        parameters: [letter]
        reply: {json: DeadLetterDetail, wrapped: true}
      POST /api/v1/identity/dlq/{id}/replay:
        id: replayDeadLetter
        summary: Run a dead letter's request again
        description: >-
          One of an eIDV check also needs `kyc:write`. A replay that reaches a provider is billed. One that is already
          replayed gets the same answer again, and replays that race share one attempt.
        access: ["identity:verify"]
        parameters: [letter]
        reply: {json: Replay, wrapped: true}
        errors: &replayErrors
          400: It is discarded, expired, erased or damaged, or its service refused it.
          422: "`NOT_COVERED`: no provider can take its request, so it is discarded."
          503: "`SERVICE_UNAVAILABLE`: it is still undecided and stays pending; see `details.reason`."

  - tag: On call
    description: Every tenant's dead letters, and the events that a consumer could not handle.
    routes:
      GET /v1/admin/dlq:
        id: listAllDeadLetters
        summary: List all dead letters, newest first
        access: &operators [platform.operator, platform.sid.admin]
        parameters: [tenantFilter, unreplayedOnly, letterKind, subjectId, letterCountry, letterReason, letterState, since, until,
          letterFilter, letterService, letterConsumer]
        reply: {json: DeadLetter, page: true}
      GET /v1/admin/dlq/stats:
        id: countAllDeadLetters
        summary: Count all pending dead letters
        access: *operators
        parameters: [tenantFilter]
        reply: {json: DeadLetterStats}
      GET /v1/admin/dlq/audit:
        id: listDeadLetterAudit
        summary: List replays, discards and views, newest first
        access: *operators
        parameters: [letterFilter]
        reply: {json: DeadLetterAuditEntry, page: true}
      GET /v1/admin/dlq/{id}:
        id: getAnyDeadLetter
        summary: Read any dead letter with its payload
        description: The view is audited.
        access: *operators
        parameters: [letter]
        reply: {json: DeadLetterDetail}
      POST /v1/admin/dlq/{id}/replay:
        id: replayAnyDeadLetter
        summary: Replay any dead letter
        description: A poison event goes only to the consumer that failed, and is `redelivered` once it is queued.
        access: *operators
        parameters: [letter]
        reply: {json: Replay}
        errors: *replayErrors
      POST /v1/admin/dlq/{id}/discard:
        id: discardDeadLetter
        summary: Give up on a dead letter
        description: It cannot be undone.
        access: *operators
        parameters: [letter]
        body: {json: Discard}
        reply: {json: DeadLetter}
        errors:
          409: "`DLQ_NOT_PENDING`: it has been dealt with. `DLQ_REPLAY_IN_PROGRESS`: a replay is running."

parameters:
  letter: {name: id, in: path, required: true, description: A `dlqId`., schema: {$ref: UUID}}
  unreplayedOnly: {name: unreplayedOnly, in: query, allowEmptyValue: true, description: Only those that are pending., schema: {type: boolean}}
  letterKind: {name: kind, in: query, description: Only this kind., schema: {type: string, example: bvn}}
  letterCountry: {name: countryCode, in: query, description: Only this country's., schema: {type: string}}
  letterReason: {name: reason, in: query, description: Only those that failed so., schema: {$ref: DeadLetterReason}}
  letterState: {name: state, in: query, description: Only those in this state., schema: {$ref: DeadLetterState}}
  since: {name: since, in: query, description: "Only those from this RFC 3339 time, or this date's midnight in UTC.", schema: {type: string}}
  until: {name: until, in: query, description: Only those before this time or date., schema: {type: string}}
  letterFilter: {name: dlqId, in: query, description: Only this dead letter., schema: {$ref: UUID}}
  letterService: {name: service, in: query, description: Only those from this service., schema: {type: string}}
  letterConsumer: {name: consumer, in: query, description: Only the poison of this consumer., schema: {type: string}}

schemas:
  DeadLetterReason: {type: string, enum: [unavailable, not_found, poison]}
  DeadLetterState: {type: string, enum: [pending, replayed, discarded, expired]}
  ReplayOutcome: {type: string, enum: [verified, failed, provider_down, invalid, not_covered, unanswered, redelivered, poisoned_again]}
  DeadLetter:
    type: object
    description: The fields from `tenantId` on are shown to operators.
    required: [id, dlqId, kind, reason, state, replayed, replayedAt, attempts, createdAt, expiresAt]
    properties:
      id: {$ref: UUID}
      dlqId: {type: string, format: uuid, description: The same as `id`.}
      kind: {type: string}
      subjectId: {type: string}
      countryCode: {type: string}
      reason: {$ref: DeadLetterReason}
      state: {$ref: DeadLetterState}
      replayed: {type: boolean}
      replayedAt: {type: string, format: date-time, nullable: true}
      verificationId: {type: string, format: uuid, description: The verification or check that a replay made.}
      originalVerificationId: {$ref: UUID}
      attempts: {type: integer}
      lastOutcome: {$ref: ReplayOutcome}
      lastAttemptAt: {$ref: Time}
      nextSweepAt: {type: string, format: date-time, description: When it is next replayed unasked.}
      discardedAt: {$ref: Time}
      erasedAt: {type: string, format: date-time, description: When its request and `subjectId` were erased on request.}
      createdAt: {$ref: Time}
      expiresAt: {$ref: Time}
      tenantId: {$ref: UUID}
      service: {type: string}
      consumer: {type: string}
      eventSubject: {type: string}
      discardReason: {type: string}
  DeadLetterDetail:
    allOf:
      - $ref: DeadLetter
      - type: object
        description: It has one of these three.
        properties:
          originalRequest: {type: object, additionalProperties: true}
          event:
            type: object
            required: [cause, truncated]
            properties:
              cause: {type: string}
              messageId: {type: string}
              body: {type: string}
              bodyBase64: {type: string, format: byte, description: In place of a `body` that is not text.}
              truncated: {type: boolean, description: "It was over 700 KiB, and cannot be replayed."}
          payloadMissing: {type: string, enum: [expired, erased, damaged]}
  DeadLetterStats:
    type: object
    required: [unreplayed, byKind, byReason, oldestAt]
    properties:
      unreplayed: {type: integer, format: int64}
      byKind: {type: object, additionalProperties: {type: integer, format: int64}}
      byReason: {type: object, additionalProperties: {type: integer, format: int64}}
      oldestAt: {type: string, format: date-time, nullable: true}
  Replay:
    type: object
    required: [status, dlqId]
    properties:
      status: {type: string, enum: [verified, failed, redelivered]}
      verificationId: {$ref: UUID}
      score: {$ref: Fraction}
      provider: {type: string}
      reason: {type: string}
      dlqId: {$ref: UUID}
  Discard:
    type: object
    required: [reason]
    properties:
      reason: {type: string, description: "It is kept for good, in the clear, so leave personal data out."}
  DeadLetterAuditEntry:
    type: object
    required: [at, dlqId, action, actorType]
    properties:
      at: {$ref: Time}
      dlqId: {$ref: UUID}
      action: {type: string, enum: [replay_started, replay_ended, reopened, discarded, erased, viewed]}
      outcome: {$ref: ReplayOutcome}
      actorType: {type: string, enum: [tenant, operator, sweeper, consumer]}
      actor: {type: string}
      note: {type: string}
      requestId: {type: string}
