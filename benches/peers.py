"""The other proxies, each beside plain nginx: one worker, connections to the app kept, and no access log."""

from dataclasses import replace

from load import Load, requests_seen
from options import Options
from pairing import Pair
from proxying import beside_nginx, signed_in
from results import OAUTH2_PROXY
from rig import KEEP_ALIVE, LOAD_CORE, PROXY_CORE, Failure, Rig, Server, free_port, program, sign_in, upstream

AUTH_SERVER = "location = /count { stub_status; } add_header Remote-User user; return 204;"
AUTH_REQUEST = f"""
location = /auth {{
    internal; auth_request off; proxy_pass http://auth; {KEEP_ALIVE}
    proxy_pass_request_body off; proxy_set_header Content-Length "";
}}
auth_request /auth; auth_request_set $user $upstream_http_remote_user;
proxy_pass http://app; {KEEP_ALIVE} proxy_set_header Remote-User $user;
"""

CADDY = """{{
    admin off
    auto_https off
}}
http://127.0.0.1:{port} {{
    bind 127.0.0.1
    reverse_proxy 127.0.0.1:{app} {{
        transport http {{
            keepalive_idle_conns_per_host 128
            compression off
        }}
    }}
}}
"""

APACHE_MODULES = ["mpm_event", "authn_core", "authz_core", "authz_user", "auth_openidc", "proxy", "proxy_http"]
CLIENT_SECRET = "a-secret-for-benchmarks"
APACHE = """
ServerName 127.0.0.1
Listen 127.0.0.1:{port}
User nobody
Group nogroup
DefaultRuntimeDir .
PidFile apache.pid
ErrorLog apache.log

# One worker, with threads to spare: it closes kept connections when all are busy.
ServerLimit 1
StartServers 1
ThreadLimit 128
ThreadsPerChild 128
MaxRequestWorkers 128
MaxKeepAliveRequests 0

OIDCProviderMetadataURL {issuer}/.well-known/openid-configuration
OIDCClientID apache
OIDCClientSecret {secret}
OIDCCryptoPassphrase {secret}
OIDCRedirectURI http://127.0.0.1:{port}/oidc
OIDCScope "openid profile email groups"
OIDCSessionInactivityTimeout 28800
OIDCRemoteUserClaim preferred_username
OIDCAuthNHeader Remote-User
# It tells the app what guichet does, and no more.
OIDCPassClaimsAs headers
OIDCWhiteListedClaims sub preferred_username email name groups

ProxyPass /oidc !
ProxyPass / http://127.0.0.1:{app}/
<Location />
    AuthType openid-connect
    Require claim groups:staff
</Location>
"""

OAUTH2_PROXY_SETTINGS = """
http_address = "127.0.0.1:{port}"
provider = "oidc"
oidc_issuer_url = "{issuer}"
client_id = "oauth2-proxy"
client_secret = "{secret}"
redirect_url = "http://127.0.0.1:{port}/oauth2/callback"
scope = "openid profile email groups"
email_domains = ["*"]
allowed_groups = ["staff"]
skip_provider_button = true
upstreams = ["http://127.0.0.1:{app}"]
cookie_secret = "a-cookie-secret-for-benchmarks.."
cookie_secure = false
# Its cookie then holds the identity and no token, which is the cheapest that it offers.
session_cookie_minimal = true
request_logging = false
auth_logging = false
"""


def browser_headers(bench: Rig, app: Server) -> dict[str, str]:
    """A peer that signs nobody in gets the requests that guichet gets."""
    return {"Cookie": sign_in(bench.guichet(app.port, cores=LOAD_CORE))}


def noise(bench: Rig, _: Options) -> Pair:
    app = bench.app()
    return beside_nginx(bench, app, Load(bench.plain_proxy(app, "control"), browser_headers(bench, app)))


def auth_request(bench: Rig, _: Options) -> Pair:
    app, auth = bench.app(), bench.nginx("auth", LOAD_CORE, "", AUTH_SERVER)
    proxy = bench.nginx("asking", PROXY_CORE, upstream("app", app) + upstream("auth", auth), AUTH_REQUEST)

    def audit(requests: int) -> None:
        if requests_seen(auth) < requests:
            raise Failure("nginx did not ask the auth server about every request")

    return replace(beside_nginx(bench, app, Load(proxy, browser_headers(bench, app))), audit=audit)


def caddy(bench: Rig, _: Options) -> Pair:
    app, port = bench.app(), free_port()
    (bench.folder / "Caddyfile").write_text(CADDY.format(port=port, app=app.port))
    environment = ["env", "GOMAXPROCS=1", f"XDG_CONFIG_HOME={bench.folder}", f"XDG_DATA_HOME={bench.folder}"]
    proxy = bench.start([*environment, "caddy", "run"], PROXY_CORE, port)
    return beside_nginx(bench, app, Load(proxy, browser_headers(bench, app)))


def provider_for(bench: Rig, app: Server, client: str, redirect_uri: str) -> Server:
    """guichet is a peer's provider, and has no part once the user is signed in."""
    table = f'[[client]]\nid = "{client}"\nsecret = "{CLIENT_SECRET}"\nconsent = false\n'
    return bench.guichet(app.port, cores=LOAD_CORE, tables=f'{table}redirect_uris = ["{redirect_uri}"]')


def own_cookies(load: Load, prefix: str) -> Load:
    """A browser on the proxy's own host would not hold the provider's cookies."""
    cookies = [cookie for cookie in load.headers["Cookie"].split("; ") if cookie.startswith(prefix)]
    return replace(load, headers={"Cookie": "; ".join(cookies)})


def apache(bench: Rig, _: Options) -> Pair:
    app, port = bench.app(), free_port()
    provider = provider_for(bench, app, "apache", f"http://127.0.0.1:{port}/oidc")
    modules = "".join(f"LoadModule {name}_module /usr/lib/apache2/modules/mod_{name}.so\n" for name in APACHE_MODULES)
    settings = APACHE.format(port=port, app=app.port, issuer=f"{provider.url}auth", secret=CLIENT_SECRET)
    (bench.folder / "apache.conf").write_text(modules + settings)
    command = [program("apache2"), "-d", str(bench.folder), "-f", "apache.conf", "-D", "FOREGROUND"]
    load = signed_in(bench.start(command, PROXY_CORE, port))
    return beside_nginx(bench, app, own_cookies(load, "mod_auth_openidc"))


def oauth2_proxy(bench: Rig, _: Options) -> Pair:
    app, port = bench.app(), free_port()
    provider = provider_for(bench, app, "oauth2-proxy", f"http://127.0.0.1:{port}/oauth2/callback")
    settings = OAUTH2_PROXY_SETTINGS.format(port=port, app=app.port, issuer=f"{provider.url}auth", secret=CLIENT_SECRET)
    (bench.folder / "oauth2-proxy.cfg").write_text(settings)
    proxy = bench.start(["env", "GOMAXPROCS=1", str(OAUTH2_PROXY), "--config=oauth2-proxy.cfg"], PROXY_CORE, port)
    return beside_nginx(bench, app, own_cookies(signed_in(proxy), "_oauth2_proxy"))
