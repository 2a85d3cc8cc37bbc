sections:
  - tag: Identity
    description: >-
      Look people up in the registers of Nigeria, Kenya, Ghana and South Africa. A person who fails is a 200, and so
      is a providers' outage. A call lasts as long as its country's providers may take.
    routes:
      POST /api/v1/identity/validate:
        id: validateIdentifier
        summary: Check an identifier's format
        description: No provider is called.
        access: &either ["identity:read", "identity:verify"]
        body: {json: Identifier}
        reply: {json: Validity, wrapped: true}
      POST /api/v1/identity/resolve:
        id: resolveIdentifier
        summary: Find whose an identifier is
        description: A record is cached for the tenant for 24 hours. An outage leaves no dead letter.
        access: &verifiers ["identity:verify"]
        parameters: [idempotencyKey]
        body: {json: Identifier}
        reply: {json: Resolution, wrapped: true}
        errors: &uncovered
          422: "`NOT_COVERED`: no bound provider covers it, or none without more of `matchAgainst`. See `/countries`."
      POST /api/v1/identity/verify:
        id: verifyIdentifier
        summary: Check a claim against any identifier's record
        access: *verifiers
        parameters: [idempotencyKey]
        body: {json: IdentifierClaim}
        reply: &verification {json: Verification, wrapped: true}
        errors: *uncovered
      POST /api/v1/identity/verify-bvn:
        id: verifyBVN
        summary: Check a claim against a Bank Verification Number
        access: *verifiers
        parameters: [idempotencyKey]
        body: {json: BVNClaim}
        reply: *verification
        errors: *uncovered
      POST /api/v1/identity/verify-nin:
        id: verifyNIN
        summary: Check a claim against a national identifier
        access: *verifiers
        parameters: [idempotencyKey]
        body: {json: NINClaim}
        reply: *verification
        errors: *uncovered
      POST /api/v1/identity/verify-account:
        id: verifyAccount
        summary: Check the name on a bank account
        access: *verifiers
        parameters: [idempotencyKey]
        body: {json: AccountClaim}
        reply: *verification
        errors: *uncovered
      POST /api/v1/identity/liveness:
        id: checkLiveness
        summary: Check that a picture is of a live person
        access: *verifiers
        parameters: [idempotencyKey]
        body: {json: LivenessClaim, description: Up to 15 MiB.}
        reply: *verification
        errors: *uncovered
      POST /api/v1/identity/face-match:
        id: matchFace
        summary: Check that two pictures are of one person
        access: *verifiers
        parameters: [idempotencyKey]
        body: {json: FaceClaim, description: Up to 15 MiB.}
        reply: *verification
        errors: *uncovered
      POST /api/v1/identity/erasures:
        id: eraseSubject
        summary: Erase what is stored about a person
        description: >-
          It covers verifications, look-ups, held images, stored replies, cached records and dead letters. Outcomes and usage
          counts stay. It cannot be undone, and can be repeated.
        access: *verifiers
        body: {json: Erasure}
        reply: {json: Erased, wrapped: true}
      GET /api/v1/identity/verifications:
        id: listVerifications
        summary: List verifications, newest first
        access: &readers ["identity:read"]
        parameters: [subjectId]
        reply: {json: Verification, page: true, wrapped: true}
      GET /api/v1/identity/verifications/{id}:
        id: getVerification
        summary: Read a verification
        access: *readers
        parameters: [verification]
        reply: *verification
      GET /api/v1/identity/lookups/{id}:
        id: getLookup
        summary: See who resolved an identifier, when, and with what consent
        access: *readers
        parameters: [lookup]
        reply: {json: Lookup, wrapped: true}
      GET /api/v1/identity/usage:
        id: getUsage
        summary: Count billable provider calls
        access: *readers
        parameters: [usageFrom, usageTo]
        reply: {json: Usage, wrapped: true}
      GET /api/v1/identity/countries:
        id: listCountries
        summary: List what the bound providers cover in each country, and its banks
        access: *either
        reply: {json: Countries, wrapped: true}
      GET /api/v1/identity/providers/health:
        id: getProviderHealth
        summary: Read each provider's breaker and latency
        description: A tenant also needs the Detection Pack. A key may call this 60 times an hour.
        access: ["identity:read", platform.operator]
        reply: {json: ProviderHealth, wrapped: true}
        errors:
          402: "`DETECTION_PACK_REQUIRED`: the tenant lacks the add-on."

parameters:
  verification: {name: id, in: path, required: true, description: A `verificationId`., schema: {$ref: UUID}}
  lookup: {name: id, in: path, required: true, description: A `lookupId`., schema: {$ref: UUID}}
  subjectId: {name: subjectId, in: query, description: "Only this subject's. It is matched whole, and case matters.", schema: {type: string}}
  usageFrom: {name: from, in: query, description: "The first UTC day. By default, the first of this month.", schema: {type: string, format: date}}
  usageTo: {name: to, in: query, description: The last UTC day., schema: {type: string, format: date}}

schemas:
  CountryCode: {type: string, description: One that `/countries` lists., default: NG}
  IdentifierType: {type: string, description: "`NIN` is each country's primary identifier.", enum: [BVN, NIN, TIN, PASSPORT, PHONE, VOTER_ID, DRIVERS_LICENSE]}
  IdentifierValue: {type: string, description: "Spaces, punctuation and case are ignored.", example: "22544332211"}
  LookupOutcome: {type: string, enum: [found, not_found, provider_down]}
  Health: {type: string, enum: [healthy, degraded, down]}
  Consent:
    type: object
    description: Points to the person's agreement, which the tenant keeps. `identity.require_consent` makes it mandatory.
    required: [reference, obtainedAt]
    properties:
      reference: {type: string}
      obtainedAt: {$ref: Time}
  Person:
    type: object
    description: Either `firstName` and `lastName`, or `fullName`.
    properties:
      firstName: {type: string}
      middleName: {type: string}
      lastName: {type: string}
      fullName: {type: string}
      dateOfBirth: {type: string, description: "ISO, spelt out, or in figures with the day first. No time of day.", example: "1993-06-10"}
  Image:
    type: object
    description: A JPEG, PNG, WebP or one-page TIFF of up to 5 MiB, given in one of two ways.
    properties:
      base64: {type: string}
      url: {type: string, description: At one of `identity.image_origins`.}
  Identifier:
    type: object
    required: [type, value]
    properties:
      country: {$ref: CountryCode}
      type: {$ref: IdentifierType}
      value: {$ref: IdentifierValue}
      consent: {$ref: Consent}
      subjectId: {type: string, description: For `/resolve`. It lets an erasure of that subject find the look-up.}
  Erasure:
    type: object
    description: Names one person, by at least one field. The lists reach look-ups that were made without a `subjectId`.
    properties:
      subjectId: {type: string, example: customer-42}
      identifiers: {type: array, maxItems: 100, items: {$ref: Identifier}}
      lookupIds: {type: array, maxItems: 100, items: {$ref: UUID}}
  Subject:
    type: object
    required: [subjectId]
    properties:
      country: {$ref: CountryCode}
      subjectId: {type: string, description: The tenant's own name for the person., example: customer-42}
      consent: {$ref: Consent}
  IdentifierClaim:
    allOf:
      - $ref: Subject
      - type: object
        required: [type, value, matchAgainst]
        properties: {type: {$ref: IdentifierType}, value: {$ref: IdentifierValue}, matchAgainst: {$ref: Person}}
  BVNClaim:
    allOf:
      - $ref: Subject
      - {type: object, required: [bvn, matchAgainst], properties: {bvn: {$ref: IdentifierValue}, matchAgainst: {$ref: Person}}}
  NINClaim:
    allOf:
      - $ref: Subject
      - {type: object, required: [nin, matchAgainst], properties: {nin: {$ref: IdentifierValue}, matchAgainst: {$ref: Person}}}
  AccountClaim:
    allOf:
      - $ref: Subject
      - type: object
        required: [accountNumber, bankCode, expectedName]
        properties:
          accountNumber: {type: string, example: "0123456785"}
          bankCode: {type: string, description: A `code` or `routingCode` that `/countries` lists., example: "058"}
          expectedName: {type: string}
  LivenessClaim:
    allOf:
      - $ref: Subject
      - {type: object, required: [image], properties: {image: {$ref: Image}}}
  FaceClaim:
    allOf:
      - $ref: Subject
      - {type: object, required: [selfie, reference], properties: {selfie: {$ref: Image}, reference: {$ref: Image}}}

  Erased:
    type: object
    description: What this call erased. Dead letters follow within moments.
    required: [verifications, lookups, deadLetters]
    properties:
      verifications: {type: integer}
      lookups: {type: integer}
      deadLetters: {type: integer}
  Validity:
    type: object
    required: [valid]
    properties:
      valid: {type: boolean}
      normalised: {type: string}
      reason: {type: string, description: Why it is not valid.}
  Resolution:
    type: object
    required: [lookupId, found, outcome, provider, cached, profile]
    properties:
      lookupId: {$ref: UUID}
      found: {type: boolean}
      outcome: {$ref: LookupOutcome}
      provider: {type: string, nullable: true}
      cached: {type: boolean}
      profile:
        type: object
        nullable: true
        properties:
          firstName: {type: string}
          middleName: {type: string}
          lastName: {type: string}
          fullName: {type: string}
          dateOfBirth: {type: string, format: date}
          gender: {type: string}
          blocked: {type: boolean, description: "The identifier is withdrawn or watch-listed, or its holder is not known to be alive."}
          lifeStatus: {type: string, enum: [alive, deceased, unknown], description: Absent if the register does not say.}
  Verification:
    type: object
    description: Its outcome never changes; a replay makes another.
    required: [status, score, provider, cached, kind, country, subjectId, createdAt]
    properties:
      status: {type: string, enum: [verified, failed, provider_down]}
      verificationId: {type: string, format: uuid, description: Absent only if a `provider_down` result could not be stored.}
      score: {type: number, minimum: 0, maximum: 1, description: A record verifies at 0.8.}
      provider: {type: string, nullable: true}
      reason:
        type: string
        enum: [name_mismatch, date_of_birth_mismatch, identifier_blocked, not_live, face_mismatch, rejected_by_provider, not_found, unavailable]
      dlqId: {type: string, format: uuid, description: The dead letter of a `provider_down` result.}
      cached: {type: boolean}
      kind: {type: string, example: bvn}
      country: {type: string}
      subjectId: {type: string}
      fields:
        type: object
        description: How each part of the claim compares.
        additionalProperties: {type: string, enum: [match, partial, mismatch, unavailable]}
      consent: {$ref: Consent}
      replayOf: {$ref: UUID}
      createdAt: {$ref: Time}
      erasedAt: {type: string, format: date-time, description: "When `subjectId`, `fields` and `consent` were erased."}
  Lookup:
    type: object
    required: [lookupId, country, type, outcome, requestedBy, createdAt]
    properties:
      lookupId: {$ref: UUID}
      country: {type: string}
      type: {$ref: IdentifierType}
      outcome: {$ref: LookupOutcome}
      provider: {type: string}
      requestedBy: {type: string}
      consent: {$ref: Consent}
      createdAt: {$ref: Time}
      erasedAt: {type: string, format: date-time, description: When `consent` was erased.}
  Usage:
    type: object
    required: [from, to, calls, breakdown]
    properties:
      from: {type: string, format: date}
      to: {type: string, format: date}
      calls: {type: integer, format: int64}
      breakdown:
        type: array
        items:
          type: object
          required: [provider, country, kind, calls]
          properties: {provider: {type: string}, country: {type: string}, kind: {type: string}, calls: {type: integer, format: int64}}
  Countries:
    type: object
    required: [items, nextCursor]
    properties:
      items:
        type: array
        items:
          type: object
          required: [country, countryName, identifierTypes, capabilities, notCovered]
          properties:
            country: {type: string}
            countryName: {type: string}
            identifierTypes:
              type: array
              items:
                type: object
                required: [type, label]
                properties:
                  type: {$ref: IdentifierType}
                  label: {type: string}
                  requires: {type: array, description: The fields of `matchAgainst` without which no provider can be asked., items: {type: string}}
            capabilities: {type: array, description: "Its identifier types, and any of `ACCOUNT`, `LIVENESS` and `FACE_MATCH`.", items: {type: string}}
            notCovered: {type: array, description: What the country has and no bound provider covers., items: {type: string}}
            banks:
              type: array
              items: {type: object, required: [code, name], properties: {code: {type: string}, routingCode: {type: string}, name: {type: string}}}
      nextCursor: {$ref: Cursor}
  ProviderHealth:
    type: object
    required: [overall, countries, generatedAt]
    properties:
      overall:
        type: object
        description: A provider counts once for each country that it serves.
        required: [status, totalCountries, totalProviders, openProviders]
        properties:
          status: {$ref: Health}
          totalCountries: {type: integer}
          totalProviders: {type: integer}
          openProviders: {type: integer}
      countries:
        type: array
        items:
          type: object
          required: [country, countryName, status, providers]
          properties:
            country: {type: string}
            countryName: {type: string}
            status: {$ref: Health}
            providers: {type: array, items: {$ref: Breaker}}
      generatedAt: {$ref: Time}
  Breaker:
    type: object
    required: [provider, state, consecutiveFailures, openedAt, latency]
    properties:
      provider: {type: string}
      state: {type: string, enum: [CLOSED, OPEN, HALF_OPEN]}
      consecutiveFailures: {type: integer}
      openedAt: {type: string, format: date-time, nullable: true}
      latency:
        type: object
        description: In milliseconds, over each replica's last 200 calls.
        required: [count, p50, p95, p99]
        properties:
          count: {type: integer}
          p50: {type: number, nullable: true}
          p95: {type: number, nullable: true}
          p99: {type: number, nullable: true}
