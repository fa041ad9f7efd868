"""What `rewrite_body` costs: CPU beside nginx's sub_filter, and memory while a huge page passes."""

import contextlib
import itertools
from dataclasses import replace
from pathlib import Path

from options import Figures, Options
from pairing import Pair
from proxying import signed_in
from rig import KEEP_ALIVE, PROXY_CORE, Failure, Rig, Server, route, sign_in, upstream

PREFIX = "/tools/old"
PAGE_BYTES = 100 * 1024
HUGE_PAGE_BYTES = 1_000_000_000
# Two links and an image in about 500 bytes, as in a wiki's list of changes.
ENTRY = """<li class="entry entry-{number}"><a href="/wiki/Page_{number}" title="Page {number}">Page {number}</a>
<span class="date">3 March 2011</span> <img src="/icons/{number}.png" alt="" width="16" height="16">
<p>The minutes of meeting {number} were <em>approved</em> with two changes. The first concerns the budget for the
coming year, and the second the date of the next inspection, which has been moved to the autumn.</p>
<a class="user" href="/user/{number}">Author</a></li>
"""
SUB_FILTER = f"""
proxy_buffering off; proxy_buffer_size 64k; proxy_buffers 4 64k; sub_filter_once off;
sub_filter 'href="/' 'href="{PREFIX}/'; sub_filter 'src="/' 'src="{PREFIX}/';
"""


def page() -> str:
    text = ""
    for number in itertools.count():
        entry = ENTRY.format(number=number)
        if len(text) + len(entry) > PAGE_BYTES:
            break
        text += entry
    return text.ljust(PAGE_BYTES)


def rewritten(text: str) -> str:
    return text.replace('href="/', f'href="{PREFIX}/').replace('src="/', f'src="{PREFIX}/')


def rewriting_guichet(bench: Rig, app: Server) -> Server:
    keys = "strip_prefix = true\nrewrite_body = true"
    return bench.guichet(app.port, tables=route("{origin}" + PREFIX, app.port) + keys)


def cpu(bench: Rig, _: Options) -> Pair:
    app = bench.app()
    (bench.folder / "page.html").write_text(page())
    guichet = rewriting_guichet(bench, app)
    nginx = bench.nginx("plain", PROXY_CORE, upstream("app", app), f"proxy_pass http://app; {KEEP_ALIVE} {SUB_FILTER}")

    expected = rewritten(page())
    load = replace(signed_in(guichet), reply_length=len(expected), reply_text=f"{PREFIX}/wiki/Page_100")
    pair = Pair(replace(load, path=f"{PREFIX[1:]}/page.html"), replace(load, server=nginx, path="page.html"), app)
    for side in [pair.subject, pair.baseline]:
        if side.server.ask(f"/{side.path}", side.headers)[2] != expected:
            raise Failure(f"{side.server.url} did not rewrite the page")
    return pair


def memory(bench: Rig, _: Options) -> Figures:
    app = bench.app()
    text = page()
    copies = -(-HUGE_PAGE_BYTES // PAGE_BYTES)
    with (bench.folder / "page.html").open("w") as file:
        file.writelines(itertools.repeat(text, copies))
    guichet = rewriting_guichet(bench, app)
    cookie = sign_in(guichet)

    before = guichet.megabytes()
    # Resets the peak.
    Path(f"/proc/{guichet.pid}/clear_refs").write_text("5")
    expected = rewritten(text).encode()
    with contextlib.closing(guichet.connect()) as connection:
        connection.request("GET", f"{PREFIX}/page.html", headers={"Cookie": cookie})
        response = connection.getresponse()
        if any(response.read(len(expected)) != expected for _ in range(copies)):
            raise Failure("the huge page was not rewritten")
    return {"added": guichet.megabytes("VmHWM") - before}
