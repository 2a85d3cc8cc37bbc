-- +goose Up

-- Numbers submissions as they arrive, so that no replica's clock decides which is later.
CREATE SEQUENCE submissions;

CREATE TABLE customer_relationships (
    tenant_id    uuid        NOT NULL,
    party_id     uuid        NOT NULL,
    jurisdiction text        NOT NULL CHECK (jurisdiction IN ('NZ', 'AU')),
    kyc_status   text        NOT NULL DEFAULT 'NOT_STARTED',
    -- The standing check: the one that gave kyc_status.
    check_id     uuid        UNIQUE,
    -- Counts the checks as they are written, and so orders their events.
    revision     bigint      NOT NULL DEFAULT 0,
    created_at   timestamptz NOT NULL,
    PRIMARY KEY (tenant_id, party_id),
    CONSTRAINT status_needs_a_check CHECK ((check_id IS NULL) = (kyc_status = 'NOT_STARTED'))
);

CREATE INDEX customer_relationships_pending ON customer_relationships (check_id) WHERE kyc_status = 'PENDING_EDD';

CREATE TABLE kyc_checks (
    id                 uuid             PRIMARY KEY,
    tenant_id          uuid             NOT NULL,
    party_id           uuid             NOT NULL,
    -- A replay has the number of the submission that it repeats.
    submission         bigint           NOT NULL,
    jurisdiction       text             NOT NULL CHECK (jurisdiction IN ('NZ', 'AU')),
    check_type         text             NOT NULL DEFAULT 'INITIAL_EIDV' CHECK (check_type IN ('INITIAL_EIDV')),
    -- Fixed labels for a bank's audits: this service, and the four policies that
    -- docs/eidv.md lists.
    check_source       text             NOT NULL DEFAULT 'MOD-009',
    policy_refs        jsonb            NOT NULL DEFAULT '["AML-003", "AML-002", "PRI-001", "CON-001"]',
    policy_version     text             NOT NULL,
    status             text             NOT NULL CHECK (status IN ('VERIFIED', 'PENDING_EDD', 'FAILED')),
    score              double precision NOT NULL CHECK (score BETWEEN 0 AND 1),
    document_score     double precision CHECK (document_score BETWEEN 0 AND 1),
    liveness_score     double precision CHECK (liveness_score BETWEEN 0 AND 1),
    bureau_score       double precision CHECK (bureau_score BETWEEN 0 AND 1),
    cdd_tier           text             NOT NULL CHECK (cdd_tier IN ('', 'SIMPLIFIED', 'STANDARD', 'ENHANCED')),
    flagged_for_review boolean          NOT NULL,
    failure_reason     text             NOT NULL CHECK (failure_reason IN (
        '', 'DOCUMENT_REJECTED', 'BIOMETRIC_MISMATCH', 'WATCHLIST_HIT', 'UNSUPPORTED_DOCUMENT', 'EXPIRED_DOCUMENT')),
    pending_reason     text             NOT NULL CHECK (pending_reason IN ('', 'LOW_CONFIDENCE', 'PROVIDER_EXHAUSTED')),
    providers          jsonb            NOT NULL,
    dead_letter_id     uuid             UNIQUE,
    replay_of          uuid             UNIQUE REFERENCES kyc_checks,
    trace_id           text             NOT NULL,
    verified_at        timestamptz      NOT NULL,
    expires_at         timestamptz      NOT NULL,
    UNIQUE (tenant_id, party_id, id, status),
    FOREIGN KEY (tenant_id, party_id) REFERENCES customer_relationships,
    CONSTRAINT reasons_fit_the_status CHECK (
        (status = 'FAILED') = (failure_reason <> '') AND (status = 'PENDING_EDD') = (pending_reason <> '')),
    CONSTRAINT verified_has_passed CHECK (
        status <> 'VERIFIED' OR (score >= 0.7 AND liveness_score >= 0.92 AND document_score > 0 AND bureau_score IS NOT NULL) IS TRUE)
);

CREATE INDEX kyc_checks_expiry ON kyc_checks (expires_at) WHERE status <> 'FAILED';

-- With verified_has_passed, this leaves no way to VERIFIED but a check that passed.
ALTER TABLE customer_relationships ADD CONSTRAINT status_is_that_of_the_check
    FOREIGN KEY (tenant_id, party_id, check_id, kyc_status) REFERENCES kyc_checks (tenant_id, party_id, id, status);

-- +goose StatementBegin
CREATE FUNCTION fn_immutable_row() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '% is append-only', TG_TABLE_NAME USING ERRCODE = 'insufficient_privilege';
END
$$;
-- +goose StatementEnd

CREATE TRIGGER trg_kyc_checks_immutable BEFORE UPDATE OR DELETE OR TRUNCATE ON kyc_checks
    FOR EACH STATEMENT EXECUTE FUNCTION fn_immutable_row();

-- A row is written before its blob, so that the blob of a check that never
-- committed is still found and deleted.
CREATE TABLE document_images (
    id        uuid        PRIMARY KEY,
    delete_at timestamptz NOT NULL
);

CREATE INDEX document_images_due ON document_images (delete_at);

CREATE TABLE identity_documents (
    check_id            uuid        PRIMARY KEY REFERENCES kyc_checks,
    document_type       text        NOT NULL CHECK (document_type IN (
        'PASSPORT', 'DRIVERS_LICENCE', 'NATIONAL_ID', 'BIRTH_CERTIFICATE', 'CITIZENSHIP_CERTIFICATE', 'FIREARMS_LICENCE',
        'IMMICARD', 'MEDICARE_CARD', 'PROOF_OF_AGE_CARD', 'RESIDENCE_PERMIT', 'VISA', 'OTHER')),
    -- Empty when no issuer was asked.
    verification_method text        NOT NULL CHECK (verification_method IN ('', 'DIA', 'NZTA', 'DVS')),
    sealed_details      bytea       NOT NULL,
    image_id            uuid        NOT NULL,
    retention_delete_at timestamptz NOT NULL
);

CREATE INDEX identity_documents_due ON identity_documents (retention_delete_at);

-- A selfie is kept only while a replay may need it.
CREATE TABLE held_selfies (
    check_id  uuid        PRIMARY KEY REFERENCES kyc_checks,
    sealed    bytea       NOT NULL,
    delete_at timestamptz NOT NULL
);
