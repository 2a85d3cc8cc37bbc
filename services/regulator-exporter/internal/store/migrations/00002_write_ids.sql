-- +goose Up

-- The registry's last write that the export holds. Empty if the registry gave none.
ALTER TABLE exports ADD COLUMN write_id text NOT NULL DEFAULT '';
