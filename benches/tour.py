"""Uses one server's features in turn, to see what memory they leave behind."""

import base64
import contextlib
import hmac
import json
import socketserver
import subprocess
import threading
import time
import urllib.parse
from dataclasses import replace
from http.cookiejar import CookieJar

import rewriting
import tokens
from load import Load, run
from rig import (
    LOAD_CORE,
    PASSWORD,
    REPLY,
    Failure,
    Rig,
    Server,
    browser,
    find,
    free_port,
    hidden_fields,
    program,
    route,
    sign_in,
)

CONSOLE = "overview user?name=user invite import export groups sessions apps app?client=bench audit provisioning"
SLAPD = """
include /etc/ldap/schema/core.schema
moduleload back_mdb
database mdb
suffix dc=example
directory .
rootdn cn=reader,dc=example
rootpw secret
"""
ENTRIES = f"""dn: dc=example
objectClass: dcObject
objectClass: organization
o: example

dn: uid=remote,dc=example
objectClass: person
objectClass: uidObject
cn: remote
sn: remote
userPassword: {PASSWORD}
"""
TABLES = """
[internal_ca]
[log]
access = true
[smtp]
url = "smtp://127.0.0.1:{mail}"
from = "sign-in@example.com"
[[directory]]
name = "ldap"
preset = "openldap"
urls = ["ldap://127.0.0.1:{ldap}"]
start_tls = false
bind_dn = "cn=reader,dc=example"
bind_password = "secret"
user_base = "dc=example"
add_groups = ["staff"]
[[identity_provider]]
name = "other"
issuer = "{provider}auth"
client_id = "{client}"
client_secret = "{secret}"
allow = ["authenticated"]
name_claim = "preferred_username"
add_groups = ["staff"]
"""


class MailSink(socketserver.StreamRequestHandler):
    delivered = threading.Event()

    def handle(self) -> None:
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                while self.rfile.readline() not in (b".\r\n", b""):
                    pass
                self.delivered.set()
            self.wfile.write(b"221 bye\r\n" if line.startswith(b"QUIT") else b"250 ok\r\n")


class Visitor:
    def __init__(self, guichet: Server) -> None:
        self.opener = browser(guichet, CookieJar())
        self.url = guichet.url
        self.text = ""

    def open(self, url: str, form: dict[str, str] | None = None) -> str:
        body = urllib.parse.urlencode(form).encode() if form else None
        with self.opener.open(urllib.parse.urljoin(self.url, url), body, timeout=60) as page:
            self.url, self.text = str(page.url), str(page.read(), "utf-8")
        return self.text

    def submit(self, expected: str, **values: str) -> None:
        """Sends the page's first form."""
        if expected not in self.open(self.url, hidden_fields(self.text.partition("</form>")[0]) | values):
            raise Failure(f"{self.url} does not say {expected[:40]!r}:\n{self.text}")


def directory(bench: Rig) -> Server:
    (bench.folder / "slapd.conf").write_text(SLAPD)
    subprocess.run([program("slapadd"), "-f", "slapd.conf"], input=ENTRIES, text=True, cwd=bench.folder, check=True)
    port = free_port()
    return bench.start([program("slapd"), "-f", "slapd.conf", "-d0", f"-hldap://127.0.0.1:{port}"], LOAD_CORE, port)


def one_time_code(seed: str) -> str:
    digest = hmac.digest(base64.b32decode(seed), int(time.time() // 30).to_bytes(8), "sha1")
    start = digest[-1] & 15
    return f"{(int.from_bytes(digest[start : start + 4]) & 0x7FFFFFFF) % 1_000_000:06}"


def use_accounts(bench: Rig, guichet: Server) -> None:
    bench.command("user", "set", "user", "--add-group", "admins")
    user = Visitor(guichet)
    user.open("/")
    user.submit(REPLY.decode(), username="user", password=PASSWORD)
    for path in [
        "account",
        "account/passkey",
        "account/token",
        "admin",
        *(f"admin/{page}" for page in CONSOLE.split()),
    ]:
        user.open(f"/auth/{path}")
    user.open("/auth/account/password")
    chosen = "another password for benchmarks"
    user.submit("The change is saved", password=PASSWORD, new_password=chosen, again=chosen)
    user.open("/auth/account/totp")
    seed = find(r"((?:[A-Z2-7]{4} ){7}[A-Z2-7]{4})", user.text).replace(" ", "")
    user.submit("Recovery codes", code=one_time_code(seed))

    headers = {"Authorization": f"Bearer {bench.command('scim', 'create-token', 'hr', '--invite').strip()}"}
    with contextlib.closing(guichet.connect()) as connection:
        newcomer = json.dumps({"userName": "new", "emails": [{"value": "new@example.com"}]})
        connection.request("POST", "/auth/scim/v2/Users", newcomer, headers | {"Content-Type": "application/json"})
        if connection.getresponse().status != 201 or not MailSink.delivered.wait(30):
            raise Failure("SCIM and mail did not work")


def use_other_sources(guichet: Server, provider: Rig) -> None:
    sign_in(guichet, "remote")
    with (provider.folder / "guichet.toml").open("a") as config:
        config.write(f'[[client]]\nid = "{tokens.CLIENT_ID}"\nsecret = "{tokens.SECRET}"\nconsent = false\n')
        config.write(f'redirect_uris = ["{guichet.url}auth/providers/other/callback"]\n')
    provider.command("reload")
    guest = Visitor(guichet)
    guest.open("/")
    fields = hidden_fields(guest.text)
    guest.open(guest.url, {"flow": fields["flow"], "csrf": fields["csrf"], "provider": "provider:other"})
    guest.submit(REPLY.decode(), username="user", password=PASSWORD)


def used_server(bench: Rig, seconds: int) -> Server:
    app, other, metrics = bench.app(), bench.beside("provider"), free_port()
    (bench.folder / "page.html").write_text(rewriting.page())
    mail = bench.cleanup.enter_context(socketserver.ThreadingTCPServer(("127.0.0.1", 0), MailSink))
    mail.daemon_threads = True
    threading.Thread(target=mail.serve_forever, daemon=True).start()
    bench.cleanup.callback(mail.shutdown)
    tables = [
        route("{origin}/old", app.port) + "strip_prefix = true\nrewrite_body = true\nassertion = true\n",
        route("{origin}/api", app.port) + 'accept_tokens = true\nbasic_user = "u"\nbasic_password = "p"\n',
        route("https://lan.localhost", app.port),
        tokens.client_table(app),
        TABLES.format(
            mail=mail.server_address[1],
            ldap=directory(bench).port,
            provider=other.guichet(app.port, cores=LOAD_CORE).url,
            client=tokens.CLIENT_ID,
            secret=tokens.SECRET,
        ),
    ]
    guichet = bench.guichet(app.port, f'metrics = "127.0.0.1:{metrics}"', tables="".join(tables), tls=True)

    load = Load(guichet, {"Cookie": sign_in(guichet)})
    token = bench.command("token", "create", "--user", "user", "--url", f"{guichet.url}api").strip()
    for each in [load, replace(load, http2=True), Load(guichet, {"Authorization": f"Bearer {token}"}, "api")]:
        run([each], seconds, app)
    if "/old/wiki/" not in guichet.ask("/old/page.html", load.headers)[2]:
        raise Failure("the page was not rewritten")
    client = tokens.Client(guichet, app.url, load.headers)
    renewed = client.token({"grant_type": "refresh_token", "refresh_token": client.authorize()["refresh_token"]})
    if guichet.ask("/auth/userinfo", {"Authorization": f"Bearer {renewed['access_token']}"})[0] != 200:
        raise Failure("UserInfo failed")
    use_other_sources(guichet, other)
    use_accounts(bench, guichet)
    bench.command("reload")
    Server(guichet.pid, metrics).ask("/metrics", {})
    return guichet
