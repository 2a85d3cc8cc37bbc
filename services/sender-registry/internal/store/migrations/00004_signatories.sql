-- +goose Up

-- What the identity services have announced, for a registration to cite.
CREATE TABLE person_verifications (
    id                uuid PRIMARY KEY,
    tenant_id         uuid        NOT NULL,
    source            text        NOT NULL,
    kind              text        NOT NULL,
    status            text        NOT NULL,
    identifies_person boolean     NOT NULL,
    completed_at      timestamptz NOT NULL,
    expires_at        timestamptz,
    replay_of         uuid,
    -- Empty unless the source keeps a status for each party.
    party_key         text        NOT NULL,
    party_status      text        NOT NULL,
    party_revision    bigint      NOT NULL
);

CREATE INDEX person_verifications_replays ON person_verifications (replay_of) WHERE replay_of IS NOT NULL;
CREATE INDEX person_verifications_of_party ON person_verifications (tenant_id, party_key, party_revision);
CREATE INDEX person_verifications_age ON person_verifications (completed_at);
CREATE INDEX sender_ids_by_signatory ON sender_ids (signatory_id) WHERE signatory_id IS NOT NULL;
