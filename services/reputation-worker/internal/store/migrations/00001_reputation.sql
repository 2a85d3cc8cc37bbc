-- +goose Up

-- What the registry's events have told of each registration. The year 1, which is
-- Go's zero time, stands for never.
CREATE TABLE senders (
    id             uuid PRIMARY KEY,
    value          text COLLATE "C" NOT NULL,
    type           text        NOT NULL,
    tenant_id      uuid        NOT NULL,
    version        integer     NOT NULL,
    -- Active or suspended.
    scored         boolean     NOT NULL,
    first_event_at timestamptz NOT NULL,
    reactivated_at timestamptz NOT NULL,
    released_at    timestamptz NOT NULL,
    -- Signals up to this time were discarded, or belong to the value's last holder.
    counts_after   timestamptz NOT NULL
);

CREATE INDEX senders_by_value ON senders (value);

-- A registration's delegates, from one of its events until the next list.
CREATE TABLE delegate_lists (
    sender_id uuid        NOT NULL,
    version   integer     NOT NULL,
    at        timestamptz NOT NULL,
    -- From tenant id to the time when its delegation expires, or "infinity".
    expiries  jsonb       NOT NULL,
    PRIMARY KEY (sender_id, version)
);

-- +goose StatementBegin
CREATE FUNCTION was_delegate(sender uuid, tenant uuid, moment timestamptz) RETURNS boolean
LANGUAGE sql STABLE AS $$
    SELECT coalesce((
        SELECT (expiries ->> tenant::text)::timestamptz > moment FROM delegate_lists
        WHERE sender_id = sender AND at <= moment ORDER BY version DESC LIMIT 1), false)
$$;
-- +goose StatementEnd

-- A signal is kept under the name that it gave, not under a registration. Whom it
-- counts against can then be judged again when a registry event comes late.
CREATE TABLE signals (
    -- A value in its one spelling, or an internal id.
    name        text COLLATE "C" NOT NULL,
    at          timestamptz NOT NULL,
    tenant_id   uuid,
    submitted   bigint      NOT NULL,
    delivered   bigint      NOT NULL,
    blocked     bigint      NOT NULL,
    complaints  bigint      NOT NULL,
    -- In billionths, so that sums are exact.
    fraud       bigint      NOT NULL,
    received_at timestamptz NOT NULL,
    -- No registration had the name when it came.
    waiting     boolean     NOT NULL
);

CREATE INDEX signals_by_name ON signals (name, at);
CREATE INDEX signals_by_age ON signals (received_at);
CREATE INDEX signals_waiting ON signals (received_at) WHERE waiting;

-- The latest score, with the sums of the signals after window_start that count.
-- A row is written only under the lock of its sender's row.
CREATE TABLE scores (
    sender_id    uuid PRIMARY KEY,
    score        integer     NOT NULL,
    sequence     bigint      NOT NULL,
    window_start timestamptz NOT NULL,
    submitted    bigint      NOT NULL,
    delivered    bigint      NOT NULL,
    blocked      bigint      NOT NULL,
    complaints   bigint      NOT NULL,
    fraud        bigint      NOT NULL,
    -- Low enough to suspend, but events that could raise it were still unread.
    in_doubt     boolean     NOT NULL
) WITH (fillfactor = 50);

CREATE INDEX scores_in_doubt ON scores (sender_id) WHERE in_doubt;

CREATE TABLE reputation_history (
    sender_id      uuid        NOT NULL,
    sequence       bigint      NOT NULL,
    at             timestamptz NOT NULL,
    previous_score integer     NOT NULL,
    score          integer     NOT NULL,
    trigger        text        NOT NULL,
    PRIMARY KEY (sender_id, sequence)
);

CREATE INDEX reputation_history_by_age ON reputation_history (at);

-- A pass over every sender. Each page of it is done under this row's lock, so any
-- replica can carry it on and none repeats a page.
CREATE TABLE recomputes (
    id           uuid PRIMARY KEY,
    -- The time of day that it was due; null if an administrator asked for it.
    due_at       timestamptz UNIQUE,
    requested_at timestamptz NOT NULL,
    last_sender  uuid,
    scored       bigint      NOT NULL DEFAULT 0,
    changed      bigint      NOT NULL DEFAULT 0,
    finished_at  timestamptz
);

CREATE UNIQUE INDEX recomputes_one_queued ON recomputes ((true)) WHERE due_at IS NULL AND last_sender IS NULL AND finished_at IS NULL;
