-- When the user had signed in as this cookie was made. A later sign-in renews the session, and not its older cookies.
-- Where that time is lost, the start of the session stands in for it.
ALTER TABLE host_cookies ADD COLUMN authenticated_at BIGINT;
UPDATE host_cookies SET authenticated_at = (
    SELECT CASE WHEN s.authenticated_at <= host_cookies.created_at THEN s.authenticated_at ELSE s.created_at END
    FROM sessions s WHERE s.id = host_cookies.session_id
);

-- The value of the provider's scim_claim, by which SCIM finds an account that a sign-in has made.
ALTER TABLE outside_accounts ADD COLUMN scim_id TEXT;
CREATE INDEX outside_accounts_by_scim_id ON outside_accounts (scim_id) WHERE scim_id IS NOT NULL;
