-- +goose Up

-- Every write locks this one row first and holds it until it commits. Revisions
-- and audit entries are therefore numbered in commit order, and a reader that has
-- seen one has seen all before it.
CREATE TABLE head (
    only_row   boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    revision   bigint NOT NULL,
    audit_seq  bigint NOT NULL,
    audit_hash bytea  NOT NULL
) WITH (fillfactor = 10);

INSERT INTO head (revision, audit_seq, audit_hash) VALUES (0, 0, '');

CREATE TABLE sender_ids (
    id                    uuid PRIMARY KEY,
    value                 text COLLATE "C" NOT NULL,
    type                  text        NOT NULL CHECK (type IN ('ALPHA', 'SHORT', 'LONG')),
    tenant_id             uuid        NOT NULL,
    category              text        NOT NULL,
    org_name              text        NOT NULL,
    contact_email         text        NOT NULL,
    contact_msisdn        text        NOT NULL,
    requested_domain      text        NOT NULL,
    imported              boolean     NOT NULL,
    restricted_pattern_id uuid,
    restricted_category   text        NOT NULL,
    required_level        text        NOT NULL CHECK (required_level IN ('NONE', 'OTP', 'DOCUMENT', 'NOTARISED')),
    required_doc_types    text[],
    requires_signatory    boolean     NOT NULL,
    signatory_id          uuid,
    state                 text        NOT NULL CHECK (state IN (
        'SUBMITTED', 'KYC_REVIEW', 'INFO_REQUESTED', 'KYC_APPROVED', 'KYC_REJECTED', 'VERIFIED', 'ACTIVE', 'SUSPENDED', 'REVOKED')),
    level                 text        NOT NULL CHECK (level IN ('NONE', 'OTP', 'DOCUMENT', 'NOTARISED')),
    verified_domain       text        NOT NULL,
    delegates             jsonb,
    last_reason           text        NOT NULL,
    missing_doc_types     text[],
    claimed_by            text        NOT NULL,
    claim_expires_at      timestamptz,
    review_due_at         timestamptz,
    first_submitted_at    timestamptz NOT NULL,
    kyc_approved_at       timestamptz,
    verified_at           timestamptz,
    activated_at          timestamptz,
    suspended_at          timestamptz,
    reactivated_at        timestamptz,
    revoked_at            timestamptz,
    reserved_until        timestamptz,
    released_at           timestamptz,
    version               integer     NOT NULL,
    revision              bigint      NOT NULL,
    updated_at            timestamptz NOT NULL,

    CONSTRAINT sender_ids_one_spelling CHECK (value = upper(btrim(value))),
    CONSTRAINT sender_ids_reservation CHECK ((state = 'REVOKED') = (reserved_until IS NOT NULL)),
    CONSTRAINT sender_ids_release CHECK (
        released_at IS NULL OR state = 'KYC_REJECTED' OR state = 'REVOKED' AND released_at >= reserved_until),
    CONSTRAINT sender_ids_level_met CHECK (
        state <> 'ACTIVE' OR imported
        OR array_position('{NONE,OTP,DOCUMENT,NOTARISED}'::text[], level) >= array_position('{NONE,OTP,DOCUMENT,NOTARISED}'::text[], required_level))
);

-- With sender_ids_release, this keeps a live or reserved value unique.
CREATE UNIQUE INDEX sender_ids_holder ON sender_ids (value) WHERE released_at IS NULL;
CREATE INDEX sender_ids_by_revision ON sender_ids (revision);
CREATE INDEX sender_ids_by_tenant ON sender_ids (tenant_id, id);
CREATE INDEX sender_ids_by_state ON sender_ids (state, id) WHERE state <> 'ACTIVE';
CREATE INDEX sender_ids_by_deadline ON sender_ids (review_due_at) WHERE review_due_at IS NOT NULL;

-- Scores change far more often than registrations, so they have a narrow table.
CREATE TABLE scores (
    registration_id uuid PRIMARY KEY REFERENCES sender_ids,
    score           integer     NOT NULL CHECK (score BETWEEN 0 AND 100),
    computed_at     timestamptz NOT NULL,
    -- The scorer's count of its results for this registration, to order them by.
    sequence        bigint      NOT NULL,
    revision        bigint      NOT NULL
);

CREATE INDEX scores_by_revision ON scores (revision);

-- A row is written before its blob, so that no blob is ever unaccounted for.
CREATE TABLE files (
    id            uuid PRIMARY KEY,
    kind          text        NOT NULL CHECK (kind IN ('KYC', 'EVIDENCE')),
    -- Whose key encrypts it.
    tenant_id     uuid        NOT NULL,
    -- Of the URL that was handed out for it.
    url_hash      bytea       NOT NULL UNIQUE,
    sha256_hex    text        NOT NULL,
    size_bytes    bigint      NOT NULL,
    mime_type     text        NOT NULL,
    -- Why it cannot be watermarked, or empty.
    problem       text        NOT NULL,
    created_at    timestamptz NOT NULL,
    -- Null once it is to be kept.
    discard_after timestamptz
);

CREATE INDEX files_to_discard ON files (discard_after) WHERE discard_after IS NOT NULL;

CREATE TABLE kyc_documents (
    id              uuid PRIMARY KEY,
    registration_id uuid        NOT NULL REFERENCES sender_ids,
    file_id         uuid        NOT NULL REFERENCES files,
    doc_type        text        NOT NULL,
    created_at      timestamptz NOT NULL
);

CREATE INDEX kyc_documents_by_registration ON kyc_documents (registration_id);
CREATE INDEX kyc_documents_by_file ON kyc_documents (file_id);

CREATE TABLE document_views (
    token_hash  bytea PRIMARY KEY,
    document_id uuid        NOT NULL REFERENCES kyc_documents,
    viewer      text        NOT NULL,
    expires_at  timestamptz NOT NULL,
    used_at     timestamptz
);

CREATE TABLE notaries (
    id           uuid PRIMARY KEY,
    name         text        NOT NULL,
    licence      text        NOT NULL,
    jurisdiction text        NOT NULL,
    active       boolean     NOT NULL,
    created_at   timestamptz NOT NULL
);

CREATE UNIQUE INDEX notaries_listed_once ON notaries (lower(jurisdiction), lower(licence)) WHERE active;

CREATE TABLE verifications (
    id              uuid PRIMARY KEY,
    registration_id uuid        NOT NULL REFERENCES sender_ids,
    method          text        NOT NULL CHECK (method IN ('OTP', 'DOMAIN_DNS', 'DOCUMENT', 'NOTARISED')),
    state           text        NOT NULL CHECK (state IN ('PENDING', 'IN_PROGRESS', 'SUCCEEDED', 'FAILED', 'EXPIRED')),
    failure_reason  text        NOT NULL,
    attempts        integer     NOT NULL,
    code_key        bytea,
    domain          text        NOT NULL,
    record_name     text        NOT NULL,
    record_value    text        NOT NULL,
    reviewer        text        NOT NULL,
    second_reviewer text        NOT NULL,
    notary_id       uuid REFERENCES notaries,
    notary_ref      text        NOT NULL,
    notes           text        NOT NULL,
    created_at      timestamptz NOT NULL,
    expires_at      timestamptz,
    completed_at    timestamptz,

    CONSTRAINT verifications_dual_control CHECK (
        method <> 'NOTARISED' OR state <> 'SUCCEEDED'
        OR notary_id IS NOT NULL AND reviewer <> '' AND second_reviewer NOT IN ('', reviewer))
);

CREATE INDEX verifications_by_registration ON verifications (registration_id, id);
CREATE UNIQUE INDEX verifications_one_open ON verifications (registration_id, method) WHERE completed_at IS NULL;
