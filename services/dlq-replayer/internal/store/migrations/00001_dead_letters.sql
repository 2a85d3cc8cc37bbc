-- +goose Up

CREATE TABLE dead_letters (
    id                       uuid PRIMARY KEY,
    -- Null for a poison event, which no tenant sees.
    tenant_id                uuid,
    service                  text        NOT NULL,
    kind                     text        NOT NULL,
    reason                   text        NOT NULL,
    state                    text        NOT NULL DEFAULT 'pending' CHECK (state IN ('pending', 'replayed', 'discarded', 'expired')),
    created_at               timestamptz NOT NULL,
    expires_at               timestamptz NOT NULL,

    -- Of a request. Its subjectId is under the tenant's key, and is erased with the payload.
    country_code             text        NOT NULL DEFAULT '',
    route                    text        NOT NULL DEFAULT '',
    original_verification_id text        NOT NULL DEFAULT '',
    subject_sealed           bytea,
    subject_digest           bytea,

    -- Of a poison event.
    consumer                 text        NOT NULL DEFAULT '',
    event_subject            text        NOT NULL DEFAULT '',

    -- The replays that have ended, and the answer to the latest.
    attempts                 integer     NOT NULL DEFAULT 0,
    attempted_at             timestamptz,
    outcome                  text        NOT NULL DEFAULT '',
    outcome_reason           text        NOT NULL DEFAULT '',
    verification_id          text        NOT NULL DEFAULT '',
    provider                 text        NOT NULL DEFAULT '',
    score                    double precision,
    -- How many of the attempts were the sweeper's.
    sweeps                   integer     NOT NULL DEFAULT 0,
    -- Null when the sweeper is to leave it alone.
    sweep_at                 timestamptz,

    -- The replay in progress. A lease runs on the database's clock, which all replicas share.
    lease_id                 uuid,
    lease_until              timestamptz,

    discarded_at             timestamptz,
    discard_reason           text        NOT NULL DEFAULT ''
);

CREATE INDEX dead_letters_by_tenant ON dead_letters (tenant_id, id);
CREATE INDEX dead_letters_by_subject ON dead_letters (subject_digest) WHERE subject_digest IS NOT NULL;
CREATE INDEX dead_letters_pending ON dead_letters (id) WHERE state = 'pending';
CREATE INDEX dead_letters_to_sweep ON dead_letters (service, route, sweep_at) WHERE state = 'pending' AND sweep_at IS NOT NULL;

-- Apart from its row, so that lists never read it and expiry is a delete.
CREATE TABLE payloads (
    dead_letter_id uuid PRIMARY KEY REFERENCES dead_letters,
    parcel         bytea       NOT NULL,
    expires_at     timestamptz NOT NULL
);

CREATE INDEX payloads_by_expiry ON payloads (expires_at);

CREATE TABLE audit_entries (
    seq            bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at             timestamptz NOT NULL,
    dead_letter_id uuid        NOT NULL,
    action         text        NOT NULL,
    outcome        text        NOT NULL,
    actor_type     text        NOT NULL,
    actor          text        NOT NULL,
    note           text        NOT NULL,
    request_id     text        NOT NULL
);

CREATE INDEX audit_entries_by_dead_letter ON audit_entries (dead_letter_id, seq);
CREATE INDEX audit_entries_sweeps ON audit_entries (at) WHERE actor_type = 'sweeper' AND action = 'replay_started';

-- +goose StatementBegin
CREATE FUNCTION audit_entries_refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the audit trail is append-only' USING ERRCODE = 'insufficient_privilege';
END
$$;
-- +goose StatementEnd

CREATE TRIGGER audit_entries_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_entries
    FOR EACH STATEMENT EXECUTE FUNCTION audit_entries_refuse();
