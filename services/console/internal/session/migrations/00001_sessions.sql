-- +goose Up

-- Sign-ins, and the links that lead to them. The token itself is only in the
-- browser, so nothing here can be presented as one.
CREATE TABLE sessions (
    token_hash bytea PRIMARY KEY,
    sealed     bytea       NOT NULL,
    expires_at timestamptz NOT NULL
);

CREATE INDEX sessions_by_expiry ON sessions (expires_at);
