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
