"""What a page costs on a route with `form_login`, where guichet looks into every page for the app's login form."""

from dataclasses import replace

from load import Load
from options import Options
from pairing import Pair
from proxying import beside_nginx
from rewriting import page
from rig import LOAD_CORE, REPLY, Failure, Rig, Server, sign_in

PAGE_BYTES = 20 * 1024
FORM = "<form method=post><input name=user><input type=password name=pass></form>"
# What most apps have on every page, and what comes closest to a sign that the session has ended.
MENU = '<a href="/account/password">Change your password</a> <a href="/logout">Sign out</a> Last login: today'
APP = f"""
location = /count {{ stub_status; }}
location = /login {{
    default_type text/html;
    if ($request_method = POST) {{ add_header Set-Cookie "session=1; Path=/"; return 302 /; }}
    return 200 "{FORM}";
}}
location = /page.html {{ root .; sendfile on; }}
return 200 "{REPLY.decode()}";
"""
KEYS = 'form_login = { path = "/login" }\nlogout_paths = ["/logout"]\nbasic_user = "user"\nbasic_password = "password"'


def cpu(bench: Rig, _: Options) -> Pair:
    app = start_app(bench)
    guichet = bench.guichet(app.port, tables=KEYS)
    cookies = sign_in(guichet)
    if "session=1" not in cookies:
        raise Failure("guichet did not sign in to the app")
    load = replace(
        Load(guichet, {"Cookie": cookies}), path="page.html", reply_length=PAGE_BYTES, reply_text="Last login"
    )
    return beside_nginx(bench, app, load, "proxy_buffering off; proxy_buffer_size 64k; proxy_buffers 4 64k;")


def start_app(bench: Rig) -> Server:
    (bench.folder / "page.html").write_text((MENU + page())[:PAGE_BYTES])
    return bench.nginx("app", LOAD_CORE, "", APP)
