"""Run `jupyterhub` in this folder, with JUPYTERHUB_CRYPT_KEY set to the output of `openssl rand -hex 32`."""

c = get_config()  # type: ignore[name-defined]  # noqa: F821

c.JupyterHub.authenticator_class = "generic-oauth"
c.GenericOAuthenticator.client_id = "jupyterhub"
c.GenericOAuthenticator.client_secret = "an-example-secret-make-your-own"
c.GenericOAuthenticator.oauth_callback_url = "http://127.0.0.1:8081/hub/oauth_callback"
c.GenericOAuthenticator.authorize_url = "http://localhost:8080/authorize"
c.GenericOAuthenticator.token_url = "http://localhost:8080/token"
c.GenericOAuthenticator.userdata_url = "http://localhost:8080/userinfo"
c.GenericOAuthenticator.scope = ["openid", "profile", "groups"]
c.GenericOAuthenticator.username_claim = "preferred_username"
c.GenericOAuthenticator.enable_auth_state = True

c.GenericOAuthenticator.manage_groups = True
c.GenericOAuthenticator.auth_state_groups_key = "oauth_user.groups"
c.GenericOAuthenticator.allowed_groups = {"staff"}

c.JupyterHub.bind_url = "http://127.0.0.1:8081"
c.JupyterHub.hub_bind_url = "http://127.0.0.1:8082"
c.ConfigurableHTTPProxy.api_url = "http://127.0.0.1:8083"
