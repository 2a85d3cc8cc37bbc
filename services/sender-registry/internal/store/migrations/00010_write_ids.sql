-- +goose Up

-- A revision is handed out again after a database has lost writes, and a score has no audit
-- entry to tell by. So each write also gets a random id. Whoever has read a write can ask
-- later whether the database still has it, and so all that came before it.
ALTER TABLE head ADD COLUMN write_id uuid NOT NULL DEFAULT gen_random_uuid();

CREATE TABLE writes (
    id         uuid        PRIMARY KEY,
    revision   bigint      NOT NULL,
    written_at timestamptz NOT NULL DEFAULT now()
);

INSERT INTO writes (id, revision) SELECT write_id, revision FROM head;

-- It is a trigger so that a replica of an earlier release gives its writes ids too.
-- +goose StatementBegin
CREATE FUNCTION identify_write() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    INSERT INTO writes (id, revision) VALUES (gen_random_uuid(), NEW.revision) RETURNING id INTO NEW.write_id;
    RETURN NEW;
END
$$;
-- +goose StatementEnd

CREATE TRIGGER identify_write BEFORE UPDATE OF revision ON head FOR EACH ROW EXECUTE FUNCTION identify_write();
