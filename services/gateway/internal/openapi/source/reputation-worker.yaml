errors:
  429: "`SID_RATE_LIMITED`: this key has made too many requests to this route."

sections:
  - tag: Reputation
    description: How scores came about. The present score is read from the registration.
    routes:
      GET /v1/sender-ids/{id}/reputation/history:
        id: listScores
        summary: List a registration's scores, newest first
        access: ["sender:read"]
        parameters: [registration]
        reply: {json: ScoreChange, page: true}
      GET /v1/admin/sender-ids/{id}/reputation/history:
        id: listAnyScores
        summary: List any registration's scores, newest first
        access: [platform.sid.reviewer, platform.sid.admin]
        parameters: [registration]
        reply: {json: ScoreChange, page: true}
      POST /v1/admin/reputation/recomputes:
        id: requestRecompute
        summary: Score every active and suspended sender again
        description: Requests share a recompute that has not begun.
        access: [platform.sid.admin]
        reply: {status: 202, json: Recompute}
      GET /v1/admin/reputation/recomputes/{id}:
        id: getRecompute
        summary: See how far a recompute has got
        access: [platform.sid.admin]
        parameters: [recompute]
        reply: {json: Recompute}

parameters:
  recompute: {name: id, in: path, required: true, description: A `recomputeId`., schema: {$ref: UUID}}

schemas:
  ScoreChange:
    type: object
    required: [at, previousScore, score, trigger]
    properties:
      at: {$ref: Time}
      previousScore: {$ref: Score}
      score: {$ref: Score}
      trigger:
        type: string
        enum: [FRAUD_EVENT, COMPLAINT, COMPLIANCE_BLOCK, DELIVERY_REPORT, REACTIVATION, REGISTRY_CHANGE, SUSPENSION_CHECK, DAILY_CRON, MANUAL_RECOMPUTE]
  Recompute:
    type: object
    required: [recomputeId, state, scored, changed, requestedAt]
    properties:
      recomputeId: {$ref: UUID}
      state: {type: string, enum: [QUEUED, RUNNING, DONE]}
      scored: {type: integer, format: int64}
      changed: {type: integer, format: int64}
      requestedAt: {$ref: Time}
      finishedAt: {$ref: Time}
