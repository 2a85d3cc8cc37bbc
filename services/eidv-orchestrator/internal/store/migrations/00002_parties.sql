-- +goose Up

ALTER TABLE kyc_checks
    ADD COLUMN review_reason  text   NOT NULL DEFAULT '' CHECK (review_reason IN ('', 'LOW_SCORE', 'OTHER_BIRTH_DATE')),
    -- What was found wrong with the document, in Onfido's words.
    ADD COLUMN document_flags text[] NOT NULL DEFAULT '{}',
    -- The earlier watchlist hits that this check cleared.
    ADD COLUMN cleared_hits   uuid[] NOT NULL DEFAULT '{}';

ALTER TABLE customer_relationships
    ADD COLUMN ended_at                 timestamptz,
    -- The last standing checks of which the tenant was told that they expire soon, and have expired.
    ADD COLUMN expiry_warned_check_id   uuid,
    ADD COLUMN expiry_reported_check_id uuid;

-- In both tables, a time of deletion is 'infinity' while it waits for a relationship to end.
ALTER TABLE identity_documents ADD COLUMN back_image_id uuid;

-- What an undecided submission has got from its providers so far. It goes with the selfie.
CREATE TABLE replay_progress (
    check_id   uuid  PRIMARY KEY REFERENCES held_selfies ON DELETE CASCADE,
    progress   jsonb NOT NULL,
    -- The dead letter's encrypted claim.
    parcel     bytea NOT NULL,
    -- When to ask Onfido again. Null unless it is working on a check.
    collect_at timestamptz
);

CREATE INDEX replay_progress_due ON replay_progress (collect_at) WHERE collect_at IS NOT NULL;

-- Checks that failed while Onfido was still working on their watchlist report.
CREATE TABLE awaited_screenings (
    check_id   uuid        PRIMARY KEY REFERENCES kyc_checks ON DELETE CASCADE,
    orders     jsonb       NOT NULL,
    collect_at timestamptz NOT NULL
);
