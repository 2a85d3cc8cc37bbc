-- +goose Up

-- Public halves only. None is ever removed, so that old exports can be checked.
CREATE TABLE signing_keys (
    id           text PRIMARY KEY,
    pem          bytea       NOT NULL,
    -- When the signer last offered it. The latest is the current key.
    last_seen_at timestamptz NOT NULL
);

CREATE TABLE exports (
    id             uuid PRIMARY KEY,
    state          text        NOT NULL DEFAULT 'QUEUED' CHECK (state IN ('QUEUED', 'SIGNED', 'DELIVERED', 'FAILED')),
    format         text        NOT NULL CHECK (format IN ('jsonl', 'csv')),
    -- The 04:00 run that a daily export stands for. Null for one on demand.
    scheduled_for  timestamptz UNIQUE,
    updated_from   timestamptz,
    updated_to     timestamptz,
    requested_by   text        NOT NULL,
    created_at     timestamptz NOT NULL,

    stored_at      timestamptz,
    blob_key       text        NOT NULL DEFAULT '',
    -- It holds the registrations that changed in (after_revision, revision].
    after_revision bigint      NOT NULL DEFAULT 0,
    revision       bigint      NOT NULL DEFAULT 0,
    row_count      integer     NOT NULL DEFAULT 0,
    size_bytes     bigint      NOT NULL DEFAULT 0,
    sha256         bytea,

    signed_at      timestamptz,
    key_id         text REFERENCES signing_keys,
    signature      bytea,

    CONSTRAINT exports_stored_before_signed CHECK (signature IS NULL OR stored_at IS NOT NULL),
    CONSTRAINT exports_queued_until_signed CHECK ((state = 'QUEUED') = (signature IS NULL))
);

-- Each daily export starts where the one before it ended, so they take turns.
CREATE UNIQUE INDEX exports_one_daily_unwritten ON exports ((true)) WHERE scheduled_for IS NOT NULL AND stored_at IS NULL;
CREATE INDEX exports_by_state ON exports (state, id);

-- A run that was due before the service first started was not missed.
CREATE TABLE schedule (
    only_row   boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    started_at timestamptz NOT NULL
);

CREATE TABLE deliveries (
    export_id     uuid    NOT NULL REFERENCES exports,
    target        text    NOT NULL,
    state         text    NOT NULL DEFAULT 'PENDING' CHECK (state IN ('PENDING', 'DELIVERED', 'FAILED')),
    -- Where the files are going, how far they have got, and what sets their temporary names apart.
    destination   text    NOT NULL DEFAULT '',
    phase         text    NOT NULL DEFAULT '',
    stamp         text    NOT NULL DEFAULT '',
    attempts      integer NOT NULL DEFAULT 0,
    last_error    text    NOT NULL DEFAULT '',
    ack_reference text    NOT NULL DEFAULT '',
    delivered_at  timestamptz,

    PRIMARY KEY (export_id, target)
);

-- The steps that remain. One is deleted in the transaction of its effect.
CREATE TABLE tasks (
    id            bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    export_id     uuid        NOT NULL REFERENCES exports,
    step          text        NOT NULL,
    target        text        NOT NULL,
    due_at        timestamptz NOT NULL,
    failures      integer     NOT NULL DEFAULT 0,
    failing_since timestamptz,
    last_error    text        NOT NULL DEFAULT '',
    -- Rises with each claim. Only its latest holder may write.
    generation    bigint      NOT NULL DEFAULT 0,
    -- By the database's clock, which all replicas share.
    leased_until  timestamptz,

    UNIQUE (export_id, step, target)
);
