errors:
  400: "`BAD_REQUEST`: the query is malformed."
  503: "`TRANSIENT_INFRA`, `DEPENDENCY_UNAVAILABLE`, `OVERLOADED`: nothing was written, so repeat the request."

sections:
  - tag: eIDV
    description: Checks of a document and a selfie, for customers in New Zealand and Australia.
    routes:
      PUT /kyc/parties/{party_id}:
        id: putParty
        summary: Create a party, set the jurisdiction of its next checks, or open an ended relationship again
        access: ["kyc:write"]
        parameters: [party]
        body: {json: NewParty}
        reply: {json: Party}
        errors: &invalid
          422: "`VALIDATION_FAILURE`: the input cannot be used; `details.field` names the field."
      GET /kyc/parties/{party_id}:
        id: getParty
        summary: Read a party's status and checks
        access: ["kyc:read"]
        parameters: [party, limit, cursor]
        reply: {json: Party}
        errors: *invalid
      POST /kyc/parties/{party_id}/end:
        id: endRelationship
        summary: End the relationship with a party
        description: >-
          It starts the retention periods that count from the end, and gives up the party's undecided submissions. The
          checks and the status stay. A repeat changes nothing.
        access: ["kyc:write"]
        parameters: [party]
        reply: {json: Party}
      POST /kyc/eidv/verify:
        id: runCheck
        summary: Check a customer's document and selfie
        description: >-
          It answers within 8 seconds of the body's arrival, which may take a minute. A customer who fails is a 200, and so
          is a provider's outage. The check goes on if the caller hangs up; repeat the call to get its answer.
        access: ["kyc:write"]
        parameters: [idempotencyKey]
        body: {json: CheckRequest, description: Up to 56 MiB.}
        reply: {json: CheckResult}
        errors:
          422: "`VALIDATION_FAILURE`: the input cannot be used, or the party is unknown or has ended; `details.field` names the field."
      GET /kyc/checks/expiring:
        id: listOwnExpiringChecks
        summary: List the tenant's standing checks that run out soon or already have, soonest first
        access: ["kyc:read"]
        parameters: [withinDays]
        reply: {json: Check, page: true}
        errors: *invalid
      GET /kyc/checks/{id}:
        id: getCheck
        summary: Read a check
        access: ["kyc:read", platform.compliance]
        parameters: [check]
        reply: {json: Check}
      GET /kyc/admin/checks/pending:
        id: listPendingChecks
        summary: List standing checks that need enhanced due diligence, oldest first
        access: [platform.compliance]
        parameters: [checkTenant]
        reply: {json: Check, page: true}
        errors: *invalid
      GET /kyc/admin/checks/expiring:
        id: listExpiringChecks
        summary: List standing checks that run out soon or already have, soonest first
        access: [platform.compliance]
        parameters: [checkTenant, withinDays]
        reply: {json: Check, page: true}
        errors: *invalid
      GET /kyc/admin/checks/{id}/document:
        id: getRetainedDocument
        summary: Read the identity document behind a check
        description: The log records who asked.
        access: [platform.compliance]
        parameters: [check]
        reply: {json: RetainedDocument}

parameters:
  party: {name: party_id, in: path, required: true, description: An id of the tenant's choosing., schema: {$ref: UUID}}
  check: {name: id, in: path, required: true, description: A `check_id`., schema: {$ref: UUID}}
  checkTenant: {name: tenant_id, in: query, description: Only this tenant's., schema: {$ref: UUID}}
  withinDays: {name: within_days, in: query, description: How far ahead to look., schema: {type: integer, minimum: 0, maximum: 3660, default: 30}}

schemas:
  Jurisdiction: {type: string, enum: [NZ, AU]}
  PartyStatus: {type: string, enum: [NOT_STARTED, VERIFIED, PENDING_EDD, FAILED]}
  Tier: {type: string, description: The tier of customer due diligence., enum: [STANDARD, ENHANCED]}
  Fraction: {type: number, minimum: 0, maximum: 1}
  TypedDate: {type: string, description: "As 1990-04-23, 23/04/1990 (always day first) or 23 Apr 1990.", example: "1990-04-23"}
  TypedCode: {description: "Text, or a number where it has only digits.", oneOf: [{type: string}, {type: integer}]}
  Photo: {type: string, description: "A JPEG, PNG, WebP or one-page TIFF of up to 20 MiB, as base64 or a data URI."}
  NewParty:
    type: object
    required: [jurisdiction]
    properties:
      jurisdiction: {$ref: Jurisdiction}
  Party:
    type: object
    required: [party_id, jurisdiction, kyc_status, expired, checks, nextCursor]
    properties:
      party_id: {$ref: UUID}
      jurisdiction: {$ref: Jurisdiction}
      kyc_status: {$ref: PartyStatus}
      check_id: {type: string, format: uuid, description: "The standing check, which gives the status, the tier and the expiry."}
      cdd_tier: {$ref: Tier}
      expires_at: {$ref: Time}
      check_jurisdiction: {type: string, enum: [NZ, AU], description: Where the standing check was made.}
      expired: {type: boolean, description: Whether `expires_at` has passed. That alone changes no status.}
      watchlist_hits: {type: array, description: The checks whose watchlist hits have not been cleared., items: {$ref: UUID}}
      ended_at: {type: string, format: date-time, description: When the tenant ended the relationship.}
      checks: {type: array, description: "One page, newest first.", items: {$ref: Check}}
      nextCursor: {$ref: Cursor}
  CheckRequest:
    type: object
    required: [party_id, last_name, date_of_birth, address, document, selfie_base64]
    properties:
      party_id: {$ref: UUID}
      idempotency_key: {type: string, description: "Required, here or as the header."}
      first_name: {type: string, description: Empty for a customer with one name.}
      middle_name: {type: string}
      last_name: {type: string}
      date_of_birth: {$ref: TypedDate}
      address:
        type: object
        required: [line1, city, postcode]
        properties:
          line1: {type: string}
          suburb: {type: string}
          city: {type: string}
          state: {type: string}
          postcode: {$ref: TypedCode}
      document:
        type: object
        description: A New Zealand licence needs `version`, and an Australian one `state` and `card_number`.
        required: [type, number, expiry_date, image_base64]
        properties:
          type: {type: string, description: "`PASSPORT`, `DRIVERS_LICENCE` or `NATIONAL_ID`. Other known types fail the check.", example: PASSPORT}
          number: {$ref: TypedCode}
          expiry_date: {$ref: TypedDate}
          issuing_country: {type: string, description: "By default, the party's jurisdiction."}
          version: {$ref: TypedCode}
          card_number: {$ref: TypedCode}
          state: {type: string}
          image_base64: {$ref: Photo}
          back_image_base64: {$ref: Photo}
      selfie_base64: {$ref: Photo}
  Check:
    type: object
    description: It holds nothing personal.
    required: [check_id, tenant_id, party_id, jurisdiction, kyc_status, confidence_score, flagged_for_review, expires_at, verified_at,
      trace_id, scores, policy_version, providers]
    properties:
      check_id: {$ref: UUID}
      tenant_id: {$ref: UUID}
      party_id: {$ref: UUID}
      jurisdiction: {$ref: Jurisdiction}
      kyc_status: {type: string, enum: [VERIFIED, PENDING_EDD, FAILED]}
      cdd_tier: {$ref: Tier}
      confidence_score: {$ref: Fraction}
      flagged_for_review: {type: boolean}
      review_reason: {type: string, enum: [LOW_SCORE, OTHER_BIRTH_DATE], description: Why it is flagged for review.}
      document_flags:
        type: array
        description: What was found wrong with the document, such as `image_integrity.conclusive_document_quality.missing_back`.
        items: {type: string}
      cleared_hits: {type: array, description: The checks whose watchlist hits this one cleared., items: {$ref: UUID}}
      failure_reason: {type: string, enum: [DOCUMENT_REJECTED, BIOMETRIC_MISMATCH, WATCHLIST_HIT, UNSUPPORTED_DOCUMENT, EXPIRED_DOCUMENT]}
      pending_reason: {type: string, enum: [LOW_CONFIDENCE, PROVIDER_EXHAUSTED]}
      expires_at: {$ref: Time}
      verified_at: {$ref: Time}
      trace_id: {type: string}
      dlq_id: {type: string, format: uuid, description: The dead letter of a `PROVIDER_EXHAUSTED` check.}
      replay_of: {$ref: UUID}
      scores:
        type: object
        description: "The parts of the confidence score, weighted 0.5, 0.3 and 0.2. One whose answer never came is absent."
        properties: {document: {$ref: Fraction}, liveness: {$ref: Fraction}, bureau: {$ref: Fraction}}
      policy_version: {type: string}
      providers:
        type: array
        items:
          type: object
          required: [slot, adapter, answered]
          properties:
            slot: {type: string}
            adapter: {type: string}
            answered: {type: boolean}
            provider_ref: {type: string, description: The provider's own id for its answer.}
  CheckResult:
    description: "`party_status` differs from `kyc_status` when the check did not become the standing one."
    allOf:
      - $ref: Check
      - {type: object, required: [party_status], properties: {party_status: {$ref: PartyStatus}}}
  RetainedDocument:
    type: object
    description: A time of deletion is absent while it waits for the relationship to end. The images are absent once theirs has come.
    required: [customer, document]
    properties:
      customer:
        type: object
        required: [last_name, date_of_birth]
        properties:
          first_name: {type: string}
          middle_name: {type: string}
          last_name: {type: string}
          date_of_birth: {type: string, format: date}
      document:
        type: object
        required: [type, issuing_country, number]
        properties:
          type: {type: string}
          issuing_country: {type: string}
          number: {type: string}
          expiry_date: {type: string, format: date}
          version: {type: string}
          card_number: {type: string}
          state: {type: string}
      verification_method: {type: string}
      retention_delete_at: {$ref: Time}
      images_delete_at: {$ref: Time}
      image_base64: {type: string, format: byte, description: A JPEG.}
      back_image_base64: {type: string, format: byte, description: "A JPEG, if the back was sent."}
