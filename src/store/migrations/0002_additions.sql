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
    name TEXT NOT NULL,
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

-- An event's entries are found without those of app_opened, which are most of the log and have an index of their own.
CREATE INDEX audit_by_event ON audit (event, id) WHERE event <> 'app_opened';
CREATE INDEX audit_by_app ON audit (detail, id) WHERE event = 'app_opened';

-- users.disabled gains two flags: 4 once the account has expired, and 8 while its import is unfinished.
-- group_ends is JSON, with the end of each membership that has one. due_at is the next end that is yet to be acted on.
ALTER TABLE users ADD COLUMN expires_at BIGINT;
ALTER TABLE users ADD COLUMN group_ends TEXT;
ALTER TABLE users ADD COLUMN due_at BIGINT;
CREATE INDEX users_by_due ON users (due_at) WHERE due_at IS NOT NULL;

-- Set until the import is whole. Nothing sees the user before that.
ALTER TABLE users ADD COLUMN import_id TEXT;
CREATE INDEX users_by_import ON users (import_id) WHERE import_id IS NOT NULL;

-- Zero for a user who has never signed in. The language is that of their browser then.
ALTER TABLE users ADD COLUMN signed_in_at BIGINT NOT NULL DEFAULT 0;
ALTER TABLE users ADD COLUMN language TEXT;
UPDATE users SET signed_in_at = COALESCE(
    (SELECT MAX(at) FROM audit WHERE subject = users.name AND event = 'signed_in' AND at >= users.created_at),
    (SELECT MAX(authenticated_at) FROM sessions WHERE user_id = users.id),
    0
);

-- What a SCIM client knows the user by, and as JSON the attributes that it has sent.
ALTER TABLE users ADD COLUMN external_id TEXT;
ALTER TABLE users ADD COLUMN scim_attributes TEXT;
CREATE INDEX users_by_external_id ON users (external_id) WHERE external_id IS NOT NULL;

-- The groups that SCIM has made or shown. Any other exists only in memberships.
CREATE TABLE scim_groups (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    external_id TEXT,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
);

CREATE TABLE scim_tokens (
    hash BYTEA PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    manages_admins BIGINT NOT NULL,
    invites BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    expires_at BIGINT
);

-- Links that were sent by e-mail. Unlike those in links, a user can have several, and they end with the address.
CREATE TABLE mailed_links (
    hash BYTEA PRIMARY KEY,
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    expires_at BIGINT NOT NULL
);
CREATE INDEX mailed_links_by_user ON mailed_links (user_id);
CREATE INDEX mailed_links_by_expiry ON mailed_links (expires_at);
CREATE INDEX links_by_expiry ON links (expires_at);

-- Messages that wait to be sent. Those in bulk go after the others.
CREATE TABLE mail (
    id TEXT PRIMARY KEY,
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    kind TEXT NOT NULL,
    recipient TEXT NOT NULL,
    language TEXT NOT NULL,
    sealed_link BYTEA,
    in_bulk BIGINT NOT NULL,
    attempts BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    due_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX mail_by_due ON mail (in_bulk, due_at);
CREATE INDEX mail_by_user ON mail (user_id);
