-- When the app last refused this login. It is not tried again until it is stored anew.
ALTER TABLE credentials ADD COLUMN refused_at BIGINT;

-- The same for a login that the configuration gives to everyone. The fingerprint tells when that has been changed.
CREATE TABLE refused_shared_logins (
    app TEXT PRIMARY KEY,
    fingerprint BYTEA NOT NULL,
    refused_at BIGINT NOT NULL
);

-- Whether the session's cookies outlive the closing of the browser.
ALTER TABLE sessions ADD COLUMN remembered BIGINT NOT NULL DEFAULT 1;

-- The clients of a session that has expired. They may hold sessions of their own, so a logout still tells them.
CREATE TABLE lapsed_sessions (
    session_id TEXT NOT NULL,
    client_id TEXT NOT NULL,
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    browser_hash BYTEA NOT NULL,
    source_session TEXT,
    ended_at BIGINT NOT NULL,
    PRIMARY KEY (session_id, client_id)
);
CREATE INDEX lapsed_sessions_by_user ON lapsed_sessions (user_id);
CREATE INDEX lapsed_sessions_by_browser ON lapsed_sessions (browser_hash);
CREATE INDEX lapsed_sessions_by_source ON lapsed_sessions (source_session) WHERE source_session IS NOT NULL;
CREATE INDEX lapsed_sessions_by_end ON lapsed_sessions (ended_at);

-- The fingerprint is of a client's credentials, under the master key.
CREATE TABLE known_clients (
    id TEXT PRIMARY KEY,
    fingerprint BYTEA NOT NULL,
    removed BIGINT NOT NULL
);

-- Separated by spaces, when an access token has fewer than its grant.
ALTER TABLE tokens ADD COLUMN resources TEXT;

-- A name that a user has had. Apps may still know them by it, so nobody else gets it.
CREATE TABLE former_names (
    folded_name TEXT PRIMARY KEY,
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE
);
CREATE INDEX former_names_by_user ON former_names (user_id);

-- The authority has asked for no order before this time.
ALTER TABLE acme_certificates ADD COLUMN not_before BIGINT NOT NULL DEFAULT 0;

-- The apps whose use by the session with this id is in the audit log.
CREATE TABLE opened_apps (
    id TEXT NOT NULL,
    app TEXT NOT NULL,
    expires_at BIGINT NOT NULL,
    PRIMARY KEY (id, app)
);
CREATE INDEX opened_apps_by_expiry ON opened_apps (expires_at);
CREATE INDEX audit_by_subject ON audit (subject, id);

-- It has at most one row.
CREATE TABLE internal_ca (
    id BIGINT PRIMARY KEY,
    sealed_root BYTEA NOT NULL
);
