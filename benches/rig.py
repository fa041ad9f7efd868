"""Starts guichet, nginx and an app on loopback, for the measurements beside this file."""

import contextlib
import http.cookiejar
import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
import urllib.parse
import urllib.request
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

PASSWORD = "a password for benchmarks"
REPLY = b"x" * 1024
# The proxies share one core. The app and the load generators share another.
PROXY_CORE, LOAD_CORE = sorted(os.sched_getaffinity(0))[:2]

NGINX = """
daemon off; master_process off; error_log stderr; pid {name}.pid;
events {{ worker_connections 4096; }}
http {{
    access_log off; keepalive_requests 1000000000;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
    {servers}
}}
"""


@dataclass
class Server:
    pid: int
    port: int

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}/"

    def cpu_seconds(self) -> float:
        """User and system time, of all its threads."""
        fields = Path(f"/proc/{self.pid}/stat").read_text().rsplit(")", 1)[1].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def megabytes(self, field: str = "VmRSS") -> float:
        return int(find(rf"{field}:\s+(\d+)", Path(f"/proc/{self.pid}/status").read_text())) * 1024 / 1e6


class Rig:
    def __init__(self, binary: Path, folder: Path, cleanup: contextlib.ExitStack) -> None:
        self.binary, self.folder, self.cleanup = binary.resolve(), folder, cleanup

    def app(self) -> Server:
        """Answers 1 KiB to every request."""
        return self.nginx("app", LOAD_CORE, "", f'return 200 "{REPLY.decode()}";')

    def plain_proxy(self, app: Server, name: str = "plain") -> Server:
        upstream = f"upstream app {{ server 127.0.0.1:{app.port}; keepalive 128; keepalive_requests 1000000000; }}"
        passing = 'proxy_pass http://app; proxy_http_version 1.1; proxy_set_header Connection "";'
        return self.nginx(name, PROXY_CORE, upstream, passing)

    def nginx(self, name: str, core: int, upstream: str, location: str) -> Server:
        port = free_port()
        servers = f"{upstream} server {{ listen 127.0.0.1:{port}; location / {{ {location} }} }}"
        (self.folder / f"{name}.conf").write_text(NGINX.format(name=name, servers=servers))
        program = shutil.which("nginx") or "/usr/sbin/nginx"
        return self.start([program, "-p", str(self.folder), "-c", f"{name}.conf", "-e", "stderr"], core, port)

    def guichet(self, app_port: int, server_keys: str = "", cores: int | str = PROXY_CORE) -> Server:
        port = free_port()
        (self.folder / "guichet.toml").write_text(
            f'issuer = "http://127.0.0.1:{port}/auth"\n[server]\nthreads = 1\n{server_keys}\n[[route]]\n'
            f'from = "http://127.0.0.1:{port}"\nto = "http://127.0.0.1:{app_port}"\nallow = ["group:staff"]\n'
        )
        profile = ["--group", "staff", "--email", "user@example.com", "--name", "A User"]
        self.command("user", "add", "user", "--password-stdin", *profile)
        return self.start([str(self.binary), "serve"], cores, port)

    def command(self, *arguments: str) -> None:
        subprocess.run(
            [self.binary, *arguments], input=PASSWORD, text=True, cwd=self.folder, check=True, capture_output=True
        )

    def start(self, command: list[str], cores: int | str, port: int) -> Server:
        process = subprocess.Popen(["taskset", "-c", str(cores), *command], cwd=self.folder, stderr=subprocess.DEVNULL)
        self.cleanup.callback(process.wait)
        self.cleanup.callback(process.kill)
        for _ in range(200):
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                return Server(process.pid, port)
            time.sleep(0.05)
        raise SystemExit(f"{command[0]} did not start")


@contextlib.contextmanager
def rig(binary: Path) -> Iterator[Rig]:
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as cleanup:
        yield Rig(binary, Path(folder), cleanup)


def sign_in(guichet: Server) -> str:
    """Goes through the real flow, and gives the Cookie header that a browser would then send."""
    jar = http.cookiejar.CookieJar()
    browser = urllib.request.build_opener(urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor(jar))
    browser.addheaders = [("Accept", "text/html")]
    page = browser.open(guichet.url)
    fields = dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page.read().decode()))
    form = urllib.parse.urlencode({**fields, "username": "user", "password": PASSWORD})
    if browser.open(page.url, form.encode()).read() != REPLY:
        raise SystemExit("signing in did not lead to the app")
    return "; ".join(f"{cookie.name}={cookie.value}" for cookie in jar)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def find(pattern: str, text: str) -> str:
    found = re.search(pattern, text)
    if not found:
        raise SystemExit(f"no {pattern} in:\n{text}")
    return found[1]
