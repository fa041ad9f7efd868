"""The pairs in which guichet and npm's oidc-provider answer a client."""

import base64
import json
import urllib.parse
from collections.abc import Callable
from dataclasses import dataclass, field
from http.cookiejar import CookieJar

from load import CONNECTIONS, HERE, Load
from options import Options
from pairing import Pair
from rig import PROXY_CORE, Failure, Rig, Server, browser, find, free_port, sign_in

CLIENT_ID, SECRET = "bench", "a-secret-for-benchmarks-and-nothing-else"
BASIC = {"Authorization": "Basic " + base64.b64encode(f"{CLIENT_ID}:{SECRET}".encode()).decode()}
FORM = BASIC | {"Content-Type": "application/x-www-form-urlencoded"}
SCOPE = "openid profile email groups offline_access"
# Loopback is spared the count of attempts unless a limit is given.
THROTTLED = "[limits]\nsign_ins_per_minute = 10000\n"


@dataclass
class Client:
    provider: Server
    redirect_uri: str
    # What its authorization requests carry besides the usual.
    headers: dict[str, str] = field(default_factory=dict)
    parameters: dict[str, str] = field(default_factory=dict)

    def authorize(self) -> dict[str, str]:
        """Gives the tokens of a new grant, by the code flow."""
        query = {"client_id": CLIENT_ID, "redirect_uri": self.redirect_uri, "response_type": "code", "scope": SCOPE}
        opener = browser(self.provider, CookieJar())
        opener.addheaders += self.headers.items()
        encoded = urllib.parse.urlencode(query | {"state": "state"} | self.parameters)
        with opener.open(f"{self.provider.url}auth/authorize?{encoded}", timeout=60) as landing:
            code = find(r"[?&]code=([^&]+)", landing.url)
        return self.token({"grant_type": "authorization_code", "code": code, "redirect_uri": self.redirect_uri})

    def access_tokens(self) -> str:
        """So many that no two requests under way hold the same."""
        return ",".join(self.authorize()["access_token"] for _ in range(2 * CONNECTIONS))

    def token(self, form: dict[str, str]) -> dict[str, str]:
        status, _, body = self.provider.ask("/auth/token", BASIC, form)
        if status != 200:
            raise Failure(f"{self.provider.url} gave no tokens: {body}")
        return dict(json.loads(body))


def client_table(app: Server) -> str:
    return f'[[client]]\nid = "{CLIENT_ID}"\nsecret = "{SECRET}"\nredirect_uris = ["{app.url}"]\nconsent = false\n'


def beside_node(bench: Rig, load: Callable[[Client], Load]) -> Pair:
    app, port = bench.app(), free_port()
    guichet = bench.guichet(app.port, tables=client_table(app) + THROTTLED)
    script = [str(HERE / "oidc-provider.mjs"), str(port), CLIENT_ID, SECRET, app.url]
    node = bench.start(["env", "NODE_ENV=production", "node", *script], PROXY_CORE, port)
    ours = Client(guichet, app.url, headers={"Cookie": sign_in(guichet)})
    # It grants offline_access only with this prompt.
    theirs = Client(node, app.url, parameters={"prompt": "consent"})
    return Pair(load(ours), load(theirs), None, warm_up=2)


def introspection(bench: Rig, _: Options) -> Pair:
    def load(client: Client) -> Load:
        script: dict[str, str | int] = {"posts": client.access_tokens(), "expect": '"active":true'}
        return Load(client.provider, FORM, "auth/introspect", script, reply_length=0)

    return beside_node(bench, load)


def userinfo(bench: Rig, _: Options) -> Pair:
    def load(client: Client) -> Load:
        script: dict[str, str | int] = {"bearers": client.access_tokens(), "expect": '"email":"user@example.com"'}
        return Load(client.provider, {}, "auth/userinfo", script, reply_length=0)

    return beside_node(bench, load)


def refresh(bench: Rig, _: Options) -> Pair:
    def load(client: Client) -> Load:
        def grants() -> dict[str, str]:
            """A run loses the tokens that are under way when it ends, and wrk wastes one."""
            return {"tokens": ",".join(client.authorize()["refresh_token"] for _ in range(CONNECTIONS + 1))}

        return Load(client.provider, FORM, "auth/token", {"expect": '"id_token":"'}, grants, reply_length=0)

    return beside_node(bench, load)
