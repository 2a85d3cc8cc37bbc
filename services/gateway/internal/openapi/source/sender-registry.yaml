errors:
  403: "`FORBIDDEN`: the caller lacks the scope or role, its tenant is disabled, or it would review its own tenant's registration."
  429: "`SID_RATE_LIMITED`: this key has made too many requests to this route."

sections:
  - tag: Sender IDs
    description: A tenant applies for a sender ID, proves that it owns it, and lets others send as it.
    routes:
      GET /v1/sender-ids/public/search:
        id: searchSenderIds
        summary: Find out who stands behind a sender ID
        description: >-
          Finds the active, suspended and revoked values that contain the text, 20 to a page, those that start with it
          first. A reply may be cached for 60 seconds.
        access: [public]
        parameters: [searchText, cursor]
        reply: {json: SearchResults}
        errors:
          429: "`SID_PUBLIC_SEARCH_RATE_LIMITED`: this address has searched 100 times in a minute."
          503: "`SID_PUBLIC_SEARCH_BLOCKED`: this address has made 1,000 different searches in an hour."
      POST /v1/uploads:
        id: uploadDocument
        summary: Upload a document
        description: The reply, with a `docType` added, is an item of `kycDocs` for an hour. The call may take two minutes.
        access: ["sender:write"]
        body:
          bytes: [application/pdf, image/jpeg, image/png, image/webp, image/tiff, application/octet-stream]
          description: A PDF, JPEG, PNG, WebP or TIFF of up to 20 MiB, judged by its content.
        reply: {status: 201, json: Upload}
        errors:
          413: "`SID_KYC_TOO_LARGE`: it is over 20 MiB."
          415: "`SID_KYC_UNSUPPORTED_TYPE`: it is not a PDF, JPEG, PNG, WebP or TIFF. The message names a format that it knows, such as HEIC."
      POST /v1/sender-ids:
        id: submitSenderId
        summary: Apply for a sender ID
        description: The value is held from now on. The call may take two minutes.
        access: ["sender:write"]
        parameters: [requiredIdempotencyKey]
        body: {json: Submission}
        reply: {status: 201, json: Registration}
        errors:
          400: "`SID_VALUE_INVALID`: the value is no sender ID, or is generic."
          409: "`SID_VALUE_TAKEN`: it is held, or reserved until `details.reservedUntil`."
          413: &tooLarge "`SID_KYC_TOO_LARGE`: a document is over 20 MiB, or there are more than 10."
          415: &unsupported "`SID_KYC_UNSUPPORTED_TYPE`: a document is not a PDF, JPEG, PNG, WebP or TIFF."
          422: &unusable >-
            `SID_RESTRICTED_REQUIREMENTS_UNMET`: a restricted name needs `details.missingDocTypes`.
            `SID_KYC_HASH_MISMATCH`, `SID_KYC_URL_INVALID`: a document is not the one meant, or is out of reach.
            `SID_KYC_UNREADABLE`: it cannot be watermarked, as when it has a password or is a PDF portfolio.
      GET /v1/sender-ids:
        id: listSenderIds
        summary: List the tenant's registrations
        access: ["sender:read"]
        parameters: [states, value, partOfName, overdue, proofPending]
        reply: {json: RegistrationSummary, page: true}
      GET /v1/sender-ids/{id}:
        id: getSenderId
        summary: Read one of the tenant's registrations
        access: ["sender:read"]
        parameters: [registration]
        reply: {json: Registration}
      PATCH /v1/sender-ids/{id}:
        id: changeContact
        summary: Correct the contact details
        description: A field that is left out stays as it is. A new number ends an open proof by phone.
        access: ["sender:write"]
        parameters: [registration]
        body: {json: ContactChange}
        reply: {json: Registration}
        errors:
          409: &outOfOrder "`SID_INVALID_STATE`: the registration's state does not allow it. `SID_VERSION_CONFLICT`: it is no longer at `version`."
      POST /v1/sender-ids/{id}/withdraw:
        id: withdrawApplication
        summary: Withdraw an application
        description: It ends as `KYC_REJECTED`, with `withdrawn` set, and its value is freed.
        access: ["sender:write"]
        parameters: [registration]
        body: {json: Withdrawal, optional: true}
        reply: {json: Registration}
        errors: {409: *outOfOrder}
      POST /v1/sender-ids/{id}/kyc-docs:
        id: addDocuments
        summary: Add or replace documents, or answer in words
        description: >-
          This answers a request for information. It is refused during a review, and between the two approvals of a notarised
          proof. The call may take two minutes.
        access: ["sender:write"]
        parameters: [registration, idempotencyKey]
        body: {json: NewDocuments}
        reply: {json: Registration}
        errors:
          409: *outOfOrder
          413: *tooLarge
          415: *unsupported
          422: *unusable
      PUT /v1/sender-ids/{id}/signatory:
        id: nameSignatory
        summary: Cite the verification of the person who signs
        access: ["sender:write"]
        parameters: [registration]
        body: {json: NewSignatory}
        reply: {json: Registration}
        errors: {409: *outOfOrder}
      POST /v1/sender-ids/{id}/verifications:
        id: startProof
        summary: Start a proof of ownership
        description: The application must have been approved. Starting `OTP` or `DOMAIN_DNS` again replaces the open one.
        access: ["sender:write"]
        parameters: [registration, idempotencyKey]
        body: {json: NewProof}
        reply: {status: 201, json: Proof}
        errors:
          409: &proofOutOfOrder >-
            `SID_INVALID_STATE`: the state of the registration or the proof does not allow it. `SID_VERSION_CONFLICT`: a reviewer
            gave a `version` that is not the registration's.
          422: >-
            `SID_KYC_DOCS_MISSING`: the method needs documents that are not on file. `SID_METHOD_UNAVAILABLE`: it cannot
            be used here. `SID_OTP_UNDELIVERABLE`: the code could not be sent to the contact number.
          429: A number gets three codes an hour.
      POST /v1/sender-ids/{id}/verifications/{vid}/submit:
        id: submitCode
        summary: Answer with the one-time code
        description: A code lasts five minutes and three attempts. A wrong one is a 200 with a `failureReason`.
        access: ["sender:write"]
        parameters: [registration, proof]
        body: {json: CodeAnswer}
        reply: {json: Proof}
        errors: {409: *proofOutOfOrder}
      POST /v1/sender-ids/{id}/verifications/{vid}/check:
        id: checkDNS
        summary: Look for the DNS record now
        description: Every resolver must see it. The sixth check that finds nothing fails the proof.
        access: ["sender:write"]
        parameters: [registration, proof]
        reply: {json: Proof}
        errors: {409: *proofOutOfOrder}
      PUT /v1/sender-ids/{id}/delegates/{tenantId}:
        id: grantDelegate
        summary: Let another tenant send as the ID
        access: ["sender:write"]
        parameters: [registration, delegate]
        body: {json: Delegation, optional: true}
        reply: {json: Registration}
        errors:
          409: *outOfOrder
          422: "`SID_TOO_MANY_DELEGATES`: it has 100."
      DELETE /v1/sender-ids/{id}/delegates/{tenantId}:
        id: withdrawDelegate
        summary: Stop another tenant sending as the ID
        access: ["sender:write"]
        parameters: [registration, delegate]
        reply: {json: Registration}
        errors: {409: *outOfOrder}
      GET /v1/delegations:
        id: listDelegations
        summary: List the sender IDs that other tenants let this one send as
        access: ["sender:read"]
        reply: {json: Delegated, page: true}
      GET /v1/sender-ids/{id}/reputation:
        id: getReputation
        summary: Read a registration's score, trend and factors
        access: ["sender:read"]
        parameters: [registration]
        reply: {json: Reputation}

  - tag: Review
    description: Staff decide on applications and proofs, and enforce.
    routes:
      GET /v1/admin/sender-ids:
        id: listRegistrations
        summary: List all registrations, or the queue
        access: &reviewers [platform.sid.reviewer, platform.sid.admin]
        parameters: [states, value, partOfName, tenantFilter, overdue, proofPending]
        reply: {json: RegistrationSummary, page: true}
      GET /v1/admin/sender-ids/{id}:
        id: getRegistration
        summary: Read any registration
        access: *reviewers
        parameters: [registration]
        reply: {json: Registration}
      GET /v1/admin/sender-ids/{id}/reputation:
        id: getAnyReputation
        summary: Read any registration's score, trend and factors
        access: *reviewers
        parameters: [registration]
        reply: {json: Reputation}
      GET /v1/admin/sender-ids/{id}/audit:
        id: listAuditEntries
        summary: List a registration's audit trail
        access: *reviewers
        parameters: [registration]
        reply: {json: AuditEntry, page: true}
      GET /v1/admin/sender-ids/{id}/kyc-docs/{docId}/view:
        id: grantView
        summary: Get a link to a watermarked document
        description: The link works once, for 15 minutes. The grant and the view are audited.
        access: *reviewers
        parameters: [registration, document]
        reply: {json: View}
      GET /v1/kyc-views/{token}:
        id: openView
        summary: Open a link to a document
        access: [public]
        parameters: [viewToken]
        reply: {bytes: [application/pdf], description: "A picture of each page, with the viewer and the time burnt in. A page of notes comes first if something cannot be shown."}
        errors:
          410: "`SID_VIEW_EXPIRED`: the link has been used, or is too old."
      POST /v1/admin/sender-ids/{id}/claim:
        id: claimRegistration
        summary: Take an application for review
        description: A claim lasts 48 hours, and its holder may renew it.
        access: *reviewers
        parameters: [registration]
        body: {json: Precondition, optional: true}
        reply: {json: Registration}
        errors:
          409: "`SID_ALREADY_CLAIMED`: another reviewer holds it. `SID_INVALID_STATE`: it awaits no review. `SID_VERSION_CONFLICT`: it is no longer at `version`."
      POST /v1/admin/sender-ids/{id}/release-claim:
        id: releaseClaim
        summary: Put a review back in the queue
        description: A reviewer may release their own claim, and an administrator any. The deadline stands.
        access: *reviewers
        parameters: [registration]
        body: {json: Precondition, optional: true}
        reply: {json: Registration}
        errors:
          409: "`SID_ALREADY_CLAIMED`: another reviewer holds it. `SID_INVALID_STATE`: it is not under review. `SID_VERSION_CONFLICT`: it is no longer at `version`."
      POST /v1/admin/sender-ids/{id}/assign:
        id: assignReview
        summary: Give a review to a reviewer, whoever holds it
        access: [platform.sid.admin]
        parameters: [registration]
        body: {json: Assignment}
        reply: {json: Registration}
        errors: {409: *outOfOrder}
      POST /v1/admin/sender-ids/{id}/decision:
        id: decideRegistration
        summary: Approve, reject or ask for more
        description: Only the holder of the claim decides.
        access: *reviewers
        parameters: [registration]
        body: {json: Decision}
        reply: {json: Registration}
        errors:
          409: >-
            `SID_LOOKALIKE_UNACKNOWLEDGED`: it needs `acknowledgeLookalikes`. `SID_ALREADY_CLAIMED`, `SID_CLAIM_LAPSED`: the
            caller does not hold the claim. `SID_INVALID_STATE`: it is not under review. `SID_VERSION_CONFLICT`: it is no longer at `version`.
      POST /v1/admin/sender-ids/{id}/verifications/{vid}/document-approve:
        id: approveDocuments
        summary: Approve a proof by documents
        access: *reviewers
        parameters: [registration, proof]
        body: {json: Notes, optional: true}
        reply: {json: Proof}
        errors: {409: *proofOutOfOrder}
      POST /v1/admin/sender-ids/{id}/verifications/{vid}/notarised-approve:
        id: approveNotarised
        summary: Give the first approval of a notarised proof
        access: *reviewers
        parameters: [registration, proof]
        body: {json: NotarisedApproval}
        reply: {json: Proof}
        errors:
          409: *proofOutOfOrder
          422: &notListed "`SID_NOTARY_NOT_LISTED`: the notary is unknown or retired."
      POST /v1/admin/sender-ids/{id}/verifications/{vid}/notarised-co-approve:
        id: coApproveNotarised
        summary: Give the second approval of a notarised proof
        access: *reviewers
        parameters: [registration, proof]
        body: {json: Notes, optional: true}
        reply: {json: Proof}
        errors:
          403: "`SID_DUAL_CONTROL`: the caller gave the first."
          409: *proofOutOfOrder
          422: *notListed
      POST /v1/admin/sender-ids/{id}/verifications/{vid}/reject:
        id: rejectProof
        summary: Reject a proof
        description: The tenant may start another.
        access: *reviewers
        parameters: [registration, proof]
        body: {json: ProofRejection}
        reply: {json: Proof}
        errors: {409: *proofOutOfOrder}
      POST /v1/admin/sender-ids/{id}/activate:
        id: activateRegistration
        summary: Let a verified sender ID be used
        access: &admins [platform.sid.admin]
        parameters: [registration]
        body: {json: Precondition, optional: true}
        reply: {json: Registration}
        errors:
          409: >-
            `SID_LEVEL_INSUFFICIENT`: it is below its required level. `SID_SIGNATORY_UNVERIFIED`: it needs a verified signatory.
            `SID_INVALID_STATE`: it is not `VERIFIED`. `SID_VERSION_CONFLICT`: it is no longer at `version`.
      POST /v1/admin/sender-ids/{id}/suspend:
        id: suspendRegistration
        summary: Stop a sender ID's messages
        access: *admins
        parameters: [registration]
        body: {json: Ruling}
        reply: {json: Registration}
        errors: {409: *outOfOrder}
      POST /v1/admin/sender-ids/{id}/reactivate:
        id: reactivateRegistration
        summary: Lift a suspension
        description: The score starts again at 50, with 30 days of probation.
        access: *admins
        parameters: [registration]
        body: {json: Reactivation}
        reply: {json: Registration}
        errors:
          400: "`SID_EVIDENCE_INVALID`: the URL is not that of stored evidence."
          409: *outOfOrder
      POST /v1/admin/sender-ids/{id}/revoke:
        id: revokeRegistration
        summary: End a sender ID for good
        description: Its value is reserved for 365 days.
        access: *admins
        parameters: [registration]
        body: {json: Ruling}
        reply: {json: Registration}
        errors: {409: *outOfOrder}
      POST /v1/admin/sender-ids/{id}/abandon:
        id: abandonRegistration
        summary: Reject an application that has stalled
        description: It must be `INFO_REQUESTED`, `KYC_APPROVED` or `VERIFIED`. Its value is freed.
        access: *admins
        parameters: [registration]
        body: {json: Ruling}
        reply: {json: Registration}
        errors: {409: *outOfOrder}
      POST /v1/admin/evidence:
        id: addEvidence
        summary: Store evidence for a reactivation
        access: *admins
        body: {bytes: ["*/*"], description: Any file of up to 20 MiB.}
        reply: {status: 201, json: Evidence}
        errors:
          413: "`SID_KYC_TOO_LARGE`: it is over 20 MiB."
      GET /v1/admin/evidence/{id}:
        id: getEvidence
        summary: Download evidence
        access: *reviewers
        parameters: [evidence]
        reply: {bytes: [application/octet-stream], description: The file as it was sent.}

  - tag: Registry administration
    description: Imports, restricted names, notaries and the audit chain.
    routes:
      POST /v1/admin/sender-ids/import:
        id: importRegister
        summary: Import a register
        description: >-
          It only adds, so it is safe to repeat. Rows that are rejected do not stop the rest. With
          `Accept: application/x-ndjson` the reply is one report for every 1,000 rows. The call may take 30 minutes.
        access: *admins
        parameters: [dryRun, dateOrder, encoding, importCountry, sheet]
        body:
          bytes: [text/csv, application/vnd.openxmlformats-officedocument.spreadsheetml.sheet, application/octet-stream]
          description: >-
            Up to 512 MiB of CSV or .xlsx with the columns `value`, `tenantId` and `registrantOrgName`, and optionally `type`,
            `category`, `state`, `verificationLevel` and `firstSubmittedAt`. Their usual names, such as `Status`, are read too.
            Each ignored column or sheet is named in `warnings`.
        reply: {json: ImportReport, bytes: [application/x-ndjson]}
        errors:
          400: "`IMPORT_*`: the file as a whole cannot be read, or an ignored column holds states."
          415: "`IMPORT_FILE_NOT_CSV`: the body is a form."
      GET /v1/admin/audit/verify:
        id: verifyAudit
        summary: Walk the audit chain
        description: A broken chain is a 200 too. The call may take 30 minutes.
        access: *admins
        parameters: [anchor]
        reply: {json: AuditReport}
      GET /v1/admin/restricted-patterns:
        id: listPatterns
        summary: List restricted patterns
        access: *reviewers
        reply: {json: Pattern, page: true}
      POST /v1/admin/restricted-patterns:
        id: addPattern
        summary: Restrict names that match a pattern
        description: It applies to later submissions.
        access: *admins
        body: {json: NewPattern}
        reply: {status: 201, json: Pattern}
      PUT /v1/admin/restricted-patterns/{id}:
        id: replacePattern
        summary: Replace a restricted pattern
        access: *admins
        parameters: [pattern]
        body: {json: NewPattern}
        reply: {json: Pattern}
      DELETE /v1/admin/restricted-patterns/{id}:
        id: retirePattern
        summary: Retire a restricted pattern
        access: *admins
        parameters: [pattern]
        reply: {json: Pattern}
      GET /v1/admin/notaries:
        id: listNotaries
        summary: List notaries
        access: *reviewers
        reply: {json: Notary, page: true}
      POST /v1/admin/notaries:
        id: addNotary
        summary: Accept a notary's seal
        access: *admins
        body: {json: NewNotary}
        reply: {status: 201, json: Notary}
        errors:
          409: "`SID_NOTARY_EXISTS`: this licence is listed in this jurisdiction."
      DELETE /v1/admin/notaries/{id}:
        id: retireNotary
        summary: Retire a notary
        access: *admins
        parameters: [notary]
        reply: {json: Notary}

parameters:
  registration: {name: id, in: path, required: true, description: A `senderIdInternalId`., schema: {$ref: UUID}}
  proof: {name: vid, in: path, required: true, description: The `verificationId` of one of its proofs., schema: {$ref: UUID}}
  document: {name: docId, in: path, required: true, description: The `kycDocId` of one of its documents., schema: {$ref: UUID}}
  delegate: {name: tenantId, in: path, required: true, description: The tenant that sends on the owner's behalf., schema: {$ref: UUID}}
  evidence: {name: id, in: path, required: true, description: The end of the evidence's `url`., schema: {$ref: UUID}}
  pattern: {name: id, in: path, required: true, description: A `patternId`., schema: {$ref: UUID}}
  notary: {name: id, in: path, required: true, description: A `notaryWhitelistEntryId`., schema: {$ref: UUID}}
  viewToken: {name: token, in: path, required: true, description: The end of a view's `url`., schema: {type: string}}
  searchText: {name: q, in: query, required: true, description: Part of a value. There are no wildcards., schema: {type: string}}
  states:
    name: state
    in: query
    description: Only those in any of these states. The parameter may also be repeated.
    explode: false
    schema: {type: array, items: {$ref: RegistrationState}}
  value: {name: value, in: query, description: "Only those of this sender ID, ended ones too, newest first.", schema: {type: string}}
  partOfName: {name: q, in: query, description: "Only those whose value or organisation has this text, in any case.", schema: {type: string}}
  overdue: {name: overdue, in: query, allowEmptyValue: true, description: Only those whose review is late., schema: {type: boolean}}
  proofPending: {name: proofPending, in: query, allowEmptyValue: true, description: Only those with a proof that waits on a reviewer., schema: {type: boolean}}
  dryRun: {name: dryRun, in: query, allowEmptyValue: true, description: "Report, and change nothing.", schema: {type: boolean}}
  dateOrder: {name: dateOrder, in: query, description: "How to read 03/04/2026, if no date in the file settles it.", schema: {type: string, enum: [dmy, mdy]}}
  importCountry: {name: country, in: query, description: "The country of the numbers that have no country code, such as AU.", schema: {type: string}}
  sheet: {name: sheet, in: query, description: "The sheet of a workbook, if it is hidden or several hold a register.", schema: {type: string}}
  encoding: {name: encoding, in: query, description: "The file's encoding, if not UTF-8, UTF-16 or Windows-1252.", schema: {type: string}}
  anchor: {name: anchor, in: query, description: "The `head` of an earlier check, which the chain must still hold.", schema: {type: string}}

schemas:
  SenderType: {type: string, enum: [ALPHA, SHORT, LONG]}
  Category: {type: string, enum: [BANKING, GOVERNMENT, TELECOM, HEALTH, EDUCATION, COMMERCE, OTHER]}
  Level: {type: string, description: "How well ownership is proved, from the lowest.", enum: [NONE, OTP, DOCUMENT, NOTARISED]}
  RegistrationState: {type: string, enum: [SUBMITTED, KYC_REVIEW, INFO_REQUESTED, KYC_APPROVED, KYC_REJECTED, VERIFIED, ACTIVE, SUSPENDED, REVOKED]}
  DocType: {type: string, enum: [COMMERCIAL_LICENCE, NATIONAL_ID, REGULATOR_LETTER, NOTARISED_AUTHORITY]}
  DocTypes: {type: array, items: {$ref: DocType}}
  ProofMethod: {type: string, enum: [OTP, DOMAIN_DNS, DOCUMENT, NOTARISED]}
  Score: {type: integer, minimum: 0, maximum: 100, description: 50 where nothing is known.}

  Upload:
    type: object
    required: [signedUrl, sha256Hex, sizeBytes, mimeType, expiresAt]
    properties:
      signedUrl: {type: string, description: It names the file in `kycDocs` and cannot be downloaded.}
      sha256Hex: {$ref: SHA256}
      sizeBytes: {type: integer}
      mimeType: {type: string}
      expiresAt: {$ref: Time}
      problem: {type: string, description: "Why a submission will refuse the document, if it will."}
  DocumentReferences:
    type: array
    maxItems: 10
    items:
      type: object
      required: [docType, signedUrl, sha256Hex]
      properties:
        docType: {$ref: DocType}
        signedUrl: {type: string, description: "An upload's, or a URL at one of `registry.upload_origins`."}
        sha256Hex: {$ref: SHA256}
        sizeBytes: {type: integer}
        mimeType: {type: string}
  Submission:
    type: object
    required: [value, category, registrantOrgName, registrantContactEmail, registrantContactMsisdn]
    properties:
      value: {type: string, description: "Up to 11 letters and digits, a short code or an E.164 number. Its `type` is inferred if left out.", example: ACME}
      type: {$ref: SenderType}
      category: {$ref: Category}
      registrantOrgName: {type: string, example: Acme Ltd}
      registrantContactEmail: {type: string, example: kyc@example.com}
      registrantContactMsisdn: {type: string, description: One-time codes go here., example: "+447700900123"}
      requestedDomain: {type: string}
      signatoryVerificationId: {$ref: SignatoryId}
      kycDocs: {$ref: DocumentReferences}
  SignatoryId: {type: string, format: uuid, description: "The tenant's identity `verificationId`, or eIDV `check_id`, of the person who signs."}
  Precondition:
    type: object
    properties:
      version: {type: integer, description: Refuse the change unless the registration is still at this version.}
  NewDocuments:
    allOf:
      - type: object
        properties:
          kycDocs: {$ref: DocumentReferences}
          replaces:
            type: array
            description: >-
              The `kycDocId` of each document that makes way. If an answer to a reviewer would still make more than 10, each new
              document replaces the oldest of its type.
            items: {$ref: UUID}
          message: {type: string, description: "For the reviewer. Without `kycDocs`, it can only answer a request for information."}
      - $ref: Precondition
  ContactChange:
    allOf:
      - {type: object, properties: {registrantContactEmail: {type: string}, registrantContactMsisdn: {type: string}}}
      - $ref: Precondition
  Withdrawal:
    allOf:
      - {type: object, properties: {reason: {type: string}}}
      - $ref: Precondition
  Assignment:
    allOf:
      - type: object
        required: [reviewerUserId]
        properties:
          reviewerUserId: {type: string, description: "The `userId` of the reviewer's key or token. It is not checked that there is one."}
      - $ref: Precondition
  Delegated:
    type: object
    required: [senderIdInternalId, value, type, ownerTenantId, registrantOrgName, state, allowed]
    properties:
      senderIdInternalId: {$ref: UUID}
      value: {type: string}
      type: {$ref: SenderType}
      ownerTenantId: {$ref: UUID}
      registrantOrgName: {type: string}
      state: {$ref: RegistrationState}
      expiresAt: {$ref: Time}
      allowed: {type: boolean, description: "It is active, and its owner is not disabled."}
  NewSignatory:
    allOf:
      - {type: object, required: [signatoryVerificationId], properties: {signatoryVerificationId: {$ref: SignatoryId}}}
      - $ref: Precondition
  Delegation:
    allOf:
      - {type: object, properties: {expiresAt: {$ref: Time}}}
      - $ref: Precondition
  Decision:
    allOf:
      - type: object
        required: [action]
        properties:
          action: {type: string, enum: [APPROVE, REJECT, REQUEST_INFO]}
          reason: {type: string, description: Shown to the tenant. Required unless approving.}
          missingDocTypes: {$ref: DocTypes}
          acknowledgeLookalikes: {type: boolean, description: Required to approve one that has `lookalikes`.}
      - $ref: Precondition
  Ruling:
    allOf:
      - {type: object, required: [reason], properties: {reason: {type: string}}}
      - $ref: Precondition
  Reactivation:
    allOf:
      - $ref: Ruling
      - type: object
        required: [remediationEvidenceUrl]
        properties:
          remediationEvidenceUrl: {type: string, description: The `url` from `POST /v1/admin/evidence`.}

  RegistrationSummary:
    type: object
    required: [senderIdInternalId, value, type, tenantId, category, registrantOrgName, imported, state, currentVerificationLevel,
      requiredVerificationLevel, requiresVerifiedSignatory, restrictedPatternMatched, hasDomainDns, probationFlag, reviewOverdue,
      firstSubmittedAt, updatedAt, version]
    properties:
      senderIdInternalId: {$ref: UUID}
      value: {type: string}
      type: {$ref: SenderType}
      tenantId: {$ref: UUID}
      category: {$ref: Category}
      registrantOrgName: {type: string}
      registrantContactEmail: {type: string}
      registrantContactMsisdn: {type: string}
      imported: {type: boolean, description: It was approved elsewhere.}
      state: {$ref: RegistrationState}
      version: {type: integer, description: Each change raises it.}
      lastReason: {type: string, description: "Why the latest decision, suspension, reactivation or revocation was made."}
      withdrawn: {type: boolean, description: The tenant ended the application itself.}
      lastSuspendReason: {type: string}
      lastRevokeReason: {type: string}
      currentVerificationLevel: {$ref: Level}
      requiredVerificationLevel: {$ref: Level}
      requiredDocTypes: {$ref: DocTypes}
      missingDocTypes: {$ref: DocTypes}
      restrictedPatternMatched: {type: boolean}
      restrictedPatternId: {$ref: UUID}
      restrictedCategory: {$ref: Category}
      requiresVerifiedSignatory: {type: boolean}
      signatoryVerificationId: {$ref: SignatoryId}
      requestedDomain: {type: string}
      verifiedDomain: {type: string}
      hasDomainDns: {type: boolean}
      delegates:
        type: array
        items: {type: object, required: [tenantId], properties: {tenantId: {$ref: UUID}, expiresAt: {$ref: Time}}}
      claimedBy: {type: string}
      claimExpiresAt: {$ref: Time}
      reviewDueAt: {type: string, format: date-time, description: Set while it waits on a reviewer.}
      reviewOverdue: {type: boolean}
      probationFlag: {type: boolean, description: It was reactivated in the last 30 days.}
      probationUntil: {$ref: Time}
      firstSubmittedAt: {$ref: Time}
      kycApprovedAt: {$ref: Time}
      verifiedAt: {$ref: Time}
      activatedAt: {$ref: Time}
      suspendedAt: {$ref: Time}
      reactivatedAt: {$ref: Time}
      revokedAt: {$ref: Time}
      reservedUntil: {$ref: Time}
      releasedAt: {type: string, format: date-time, description: When it stopped holding its value.}
      updatedAt: {$ref: Time}
  Registration:
    allOf:
      - $ref: RegistrationSummary
      - type: object
        required: [reputationScore, kycDocs, verifications, lookalikes]
        properties:
          reputationScore: {$ref: Score}
          kycDocs: {type: array, items: {$ref: Document}}
          replacedDocs: {type: array, items: {$ref: Document}}
          replies: {type: array, description: "The tenant's last 20 messages, newest first.", items: {$ref: Reply}}
          earlier:
            type: array
            description: "For staff: up to 50 past registrations of the value, newest first, and withdrawn ones last."
            items: {$ref: EarlierRegistration}
          verifications: {type: array, items: {$ref: Proof}}
          lookalikes: {type: array, items: {$ref: Lookalike}}
          signatory: {$ref: Signatory}
          beforeActivation: {$ref: BeforeActivation}
          tenantDisabled: {type: boolean, description: "Its owner is disabled, so Verify answers `SUSPENDED` in place of `ACTIVE`."}
  Document:
    type: object
    required: [kycDocId, docType, sha256Hex, sizeBytes, mimeType, createdAt]
    properties:
      kycDocId: {$ref: UUID}
      docType: {$ref: DocType}
      sha256Hex: {$ref: SHA256}
      sizeBytes: {type: integer}
      mimeType: {type: string}
      createdAt: {$ref: Time}
      replacedAt: {$ref: Time}
  Reply:
    type: object
    required: [message, createdAt]
    properties:
      inReplyTo: {type: string, description: What the reviewer had asked.}
      message: {type: string}
      createdAt: {$ref: Time}
  EarlierRegistration:
    type: object
    required: [senderIdInternalId, tenantId, registrantOrgName, state, lastReason, firstSubmittedAt, endedAt]
    properties:
      senderIdInternalId: {$ref: UUID}
      tenantId: {$ref: UUID}
      registrantOrgName: {type: string}
      state: {$ref: RegistrationState}
      lastReason: {type: string}
      withdrawn: {type: boolean}
      firstSubmittedAt: {$ref: Time}
      endedAt: {$ref: Time}
  Lookalike:
    type: object
    description: Another tenant's value that this one could be taken for.
    required: [value, registrantOrgName]
    properties:
      value: {type: string}
      registrantOrgName: {type: string}
      senderIdInternalId: {type: string, format: uuid, description: Shown to staff.}
  Signatory:
    type: object
    required: [verificationId, status, verified]
    properties:
      verificationId: {$ref: SignatoryId}
      status: {type: string, description: "The verification's outcome. It is `unknown` until its event arrives, and for another tenant's."}
      partyStatus: {type: string, description: The latest status of an eIDV check's party.}
      verified: {type: boolean, description: "It passed, says who the person is, and is in date."}
      source: {type: string}
      kind: {type: string}
      completedAt: {$ref: Time}
      expiresAt: {$ref: Time}
  SearchResults:
    type: object
    required: [items, nextCursor]
    properties:
      items:
        type: array
        items:
          type: object
          required: [value, registrantOrgName, verificationLevel, state, firstSubmittedAt]
          properties:
            value: {type: string}
            registrantOrgName: {type: string}
            verificationLevel: {$ref: Level}
            state: {type: string, enum: [ACTIVE, SUSPENDED, REVOKED]}
            firstSubmittedAt: {$ref: Time}
      nextCursor: {$ref: Cursor}

  NewProof:
    type: object
    required: [method]
    properties:
      method: {$ref: ProofMethod}
      domain: {type: string, description: "For `DOMAIN_DNS`. By default, the `requestedDomain`."}
  CodeAnswer:
    type: object
    required: [otp]
    properties:
      otp: {type: string, example: "123456"}
  Notes:
    allOf:
      - {type: object, properties: {notes: {type: string, description: For staff.}}}
      - $ref: Precondition
  NotarisedApproval:
    allOf:
      - type: object
        required: [notaryWhitelistEntryId, notaryRef]
        properties:
          notaryWhitelistEntryId: {$ref: UUID}
          notaryRef: {type: string, description: The notary's own reference for the deed.}
      - $ref: Notes
  ProofRejection:
    allOf:
      - {type: object, properties: {reason: {type: string, description: Shown to the tenant. Required unless there are `notes`.}}}
      - $ref: Notes
  Proof:
    type: object
    required: [verificationId, senderIdInternalId, method, state, attempts, createdAt]
    properties:
      verificationId: {$ref: UUID}
      senderIdInternalId: {$ref: UUID}
      method: {$ref: ProofMethod}
      state: {type: string, enum: [PENDING, IN_PROGRESS, SUCCEEDED, FAILED, EXPIRED]}
      failureReason: {type: string, description: "Why it ended badly or, while it is open, why the latest attempt did not succeed."}
      attempts: {type: integer}
      attemptsRemaining: {type: integer}
      domain: {type: string}
      recordName: {type: string, description: Where to publish the DNS record.}
      recordType: {type: string, enum: [TXT]}
      recordValue: {type: string}
      reviewerUserId: {type: string}
      primaryReviewerUserId: {type: string}
      secondReviewerUserId: {type: string}
      notaryWhitelistEntryId: {$ref: UUID}
      notaryRef: {type: string}
      notes: {type: string}
      createdAt: {$ref: Time}
      expiresAt: {$ref: Time}
      completedAt: {$ref: Time}

  Reputation:
    type: object
    description: The trend and factors are left out while the reputation worker is down.
    required: [score]
    properties:
      score: {$ref: Score}
      lastComputedAt: {$ref: Time}
      trend90d:
        type: array
        description: The closing score of each UTC day, oldest first.
        items: {type: object, required: [date, score], properties: {date: {type: string, format: date}, score: {$ref: Score}}}
      factors:
        type: object
        description: "The first five are points, whose sum, rounded and clamped, is the score. The rest are the inputs; one that is 0 is left out."
        properties:
          base: {type: number}
          delivery: {type: number}
          fraud: {type: number}
          blocks: {type: number}
          complaints: {type: number}
          submittedCount: {$ref: LongCount}
          deliveredCount: {$ref: LongCount}
          blockedCount: {$ref: LongCount}
          complaintCount: {$ref: LongCount}
          fraudScoreSum: {type: number}
          earlierSubmittedCount: {$ref: LongCount}
      beforeActivation: {$ref: BeforeActivation}
      stale: {type: boolean}
  BeforeActivation:
    type: object
    description: >-
      What was reported in the last 7 days and before the first activation. It is no part of the score. Staff get it when they
      read a registration or its reputation, unless the reputation worker is down. A count of 0 is left out.
    properties:
      submittedCount: {$ref: LongCount}
      blockedCount: {$ref: LongCount}
      complaintCount: {$ref: LongCount}
      fraudScoreSum: {type: number}
  LongCount: {type: string, pattern: "^[0-9]+$", description: "A 64-bit count, which protobuf's JSON writes as text."}

  View:
    type: object
    required: [url, expiresAt]
    properties:
      url: {type: string}
      expiresAt: {$ref: Time}
  Evidence:
    type: object
    required: [url]
    properties:
      url: {type: string}
  AuditEntry:
    type: object
    required: [seq, hash, at, action, entityType, entityId, actorUserId, actorRole]
    properties:
      seq: {type: integer, format: int64}
      hash: {$ref: SHA256}
      at: {$ref: Time}
      action: {type: string}
      senderIdInternalId: {$ref: UUID}
      entityType: {type: string}
      entityId: {$ref: UUID}
      reason: {type: string}
      before: {type: object, additionalProperties: true}
      after: {type: object, additionalProperties: true}
      details: {type: object, additionalProperties: true}
      actorUserId: {type: string}
      actorRole: {type: string}
      actorKeyId: {type: string}
      ip: {type: string}
      requestId: {type: string}
      traceId: {type: string}
  AuditReport:
    type: object
    required: [intact, entries, head, problems]
    properties:
      intact: {type: boolean}
      entries: {type: integer, format: int64}
      head: {type: string, description: "The chain's end, as SEQ:HASH. Keep it elsewhere, and give it to a later check as `anchor`."}
      problems:
        type: array
        description: The first hundred.
        items: {type: object, required: [seq, message], properties: {seq: {type: integer, format: int64}, message: {type: string}}}
  ImportReport:
    type: object
    required: [dryRun, rows, imported, unchanged, rejectedCount, warningCount, rejected, warnings, done]
    properties:
      dryRun: {type: boolean}
      rows: {type: integer}
      imported: {type: integer}
      unchanged: {type: integer}
      rejectedCount: {type: integer}
      warningCount: {type: integer}
      rejected: {$ref: ImportFindings}
      warnings: {$ref: ImportFindings}
      done: {type: boolean, description: "In a stream, only a whole import ends with true."}
  ImportFindings:
    type: array
    maxItems: 100000
    items:
      type: object
      required: [line, value, code, message]
      properties:
        line: {type: integer, description: "The line, or the row of a sheet. It is 0 in a warning about a sheet."}
        value: {type: string, description: "The sender ID, or the name of the column or sheet that a warning is about."}
        code: {type: string}
        message: {type: string}
  NewPattern:
    type: object
    required: [pattern, category]
    properties:
      pattern: {type: string, description: "An RE2 expression. It ignores case, and also sees the value with look-alike letters folded.", example: '\bLOANS?\b'}
      description: {type: string}
      category: {$ref: Category}
      requiredVerificationLevel: {$ref: Level}
      requiredDocTypes: {$ref: DocTypes}
      requiresVerifiedSignatory: {type: boolean}
      exceptions:
        type: array
        maxItems: 500
        description: Words within which a match does not count. The pattern must match each. A replacement that leaves this out keeps them.
        items: {type: string, example: BURBANK}
  Pattern:
    allOf:
      - $ref: NewPattern
      - type: object
        required: [patternId, active, createdAt]
        properties:
          patternId: {$ref: UUID}
          active: {type: boolean}
          createdAt: {$ref: Time}
  NewNotary:
    type: object
    required: [name, licence, jurisdiction]
    properties:
      name: {type: string}
      licence: {type: string}
      jurisdiction: {type: string}
  Notary:
    allOf:
      - $ref: NewNotary
      - type: object
        required: [notaryWhitelistEntryId, active, createdAt]
        properties:
          notaryWhitelistEntryId: {$ref: UUID}
          active: {type: boolean}
          createdAt: {$ref: Time}
