-- +goose Up

-- The pages of a document that is slow to draw, kept as encrypted blobs. There is no
-- foreign key: the row must outlive its file until its blobs are deleted too, and an
-- older replica deletes files without knowing of it.
CREATE TABLE drawings (
    file_id   uuid PRIMARY KEY,
    -- Whose key encrypts it.
    tenant_id uuid    NOT NULL,
    -- How many blobs may exist. It is raised before each is written.
    begun     integer NOT NULL,
    -- How many blobs hold the whole document, or null while they do not.
    parts     integer
);
