-- name: WritesKept :one
-- Counts those of some writes that the database has.
SELECT count(*) FROM writes WHERE id = ANY(@ids::uuid[]);

-- name: WritesPrune :exec
-- The write that was the latest 35 days ago stays, since a reader may have stopped there.
DELETE FROM writes WHERE revision < (SELECT max(old.revision) FROM writes AS old WHERE old.written_at < now() - interval '35 days');
