-- +goose Up

-- How far each durable had acknowledged everything. It is written after those effects were
-- committed, so a database that has the row has them too.
CREATE TABLE inbox_positions (
    durable      text   PRIMARY KEY,
    acknowledged bigint NOT NULL,
    -- The run of the database server for which the position holds.
    server_run   text   NOT NULL
) WITH (fillfactor = 10);
