-- +goose Up

-- hash = SHA-256(previous hash, seq as 8 bytes, registration_id as 16, entry).
-- The entry is text, not jsonb, so that the bytes that were hashed are kept.
CREATE TABLE audit_log (
    seq             bigint PRIMARY KEY,
    -- All zeros for an entry about no registration.
    registration_id uuid  NOT NULL,
    entry           text  NOT NULL,
    hash            bytea NOT NULL
);

CREATE INDEX audit_log_by_registration ON audit_log (registration_id, seq);

-- +goose StatementBegin
CREATE FUNCTION audit_log_extend() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    tip head;
BEGIN
    SELECT * INTO STRICT tip FROM head FOR UPDATE;
    IF EXISTS (
        SELECT FROM (
            SELECT *, lag(hash, 1, tip.audit_hash) OVER chain AS previous, tip.audit_seq + row_number() OVER chain AS expected
            FROM added WINDOW chain AS (ORDER BY seq)
        ) AS link
        WHERE seq <> expected OR hash <> sha256(previous || int8send(seq) || uuid_send(registration_id) || convert_to(entry, 'UTF8'))
    ) THEN
        RAISE EXCEPTION 'an audit entry must extend the chain' USING ERRCODE = 'integrity_constraint_violation';
    END IF;
    UPDATE head SET audit_seq = last.seq, audit_hash = last.hash FROM (SELECT * FROM added ORDER BY seq DESC LIMIT 1) AS last;
    RETURN NULL;
END
$$;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE FUNCTION audit_log_refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the audit log is append-only' USING ERRCODE = 'insufficient_privilege';
END
$$;
-- +goose StatementEnd

CREATE TRIGGER audit_log_chained AFTER INSERT ON audit_log
    REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION audit_log_extend();

CREATE TRIGGER audit_log_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_log
    FOR EACH STATEMENT EXECUTE FUNCTION audit_log_refuse();
