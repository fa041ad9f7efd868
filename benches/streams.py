"""What large bodies, slow connections and idle WebSockets cost, and how soon access ends."""

import argparse
import contextlib
import http.client
import http.server
import resource
import socket
import statistics
import threading
import time
from pathlib import Path

from rig import REPLY, Rig, Server, rig, route, sign_in

PIECE = b"x" * 1_000_000
PIECES = 5000
SLOW_CONNECTIONS = 2000
WITHDRAWALS = 20
IDLE_SOCKETS = 5000
IDLE_SECONDS = 20
RELOADS = 30


class App(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        if self.path == "/socket":
            self.wfile.write(b"HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\r\n")
            self.rfile.read()
        else:
            self.answer([PIECE] * PIECES if self.path == "/large" else [REPLY])

    def do_PUT(self) -> None:
        self.answer([str(sum(len(self.rfile.read(len(PIECE))) for _ in range(PIECES))).encode()])

    def answer(self, pieces: list[bytes]) -> None:
        self.send_response_only(200)
        self.send_header("Content-Length", str(sum(map(len, pieces))))
        self.end_headers()
        for piece in pieces:
            self.wfile.write(piece)


def request(guichet: Server, cookie: str, method: str, path: str) -> http.client.HTTPResponse:
    connection = http.client.HTTPConnection("127.0.0.1", guichet.port, timeout=60)
    pieces = [PIECE] * PIECES if method == "PUT" else []
    connection.request(method, path, pieces, {"Cookie": cookie, "Content-Length": str(sum(map(len, pieces)))})
    response = connection.getresponse()
    if response.status != 200:
        raise SystemExit(f"{method} {path} gave {response.status}")
    return response


def large_bodies(guichet: Server, cookie: str) -> None:
    before = guichet.megabytes()
    # Resets the peak.
    Path(f"/proc/{guichet.pid}/clear_refs").write_text("5")
    uploaded = int(request(guichet, cookie, "PUT", "/large").read())
    download = request(guichet, cookie, "GET", "/large")
    downloaded = sum(map(len, iter(lambda: download.read(len(PIECE)), b"")))
    print(
        f"{uploaded / 1e9:.1f} GB up, {downloaded / 1e9:.1f} GB down: "
        f"{before:.1f} MB resident before, {guichet.megabytes('VmHWM'):.1f} MB at the peak"
    )


def slow_connections(guichet: Server, cookie: str) -> None:
    def median_wait() -> float:
        waits = []
        for _ in range(200):
            start = time.monotonic()
            request(guichet, cookie, "GET", "/").read()
            waits.append(1000 * (time.monotonic() - start))
        return statistics.median(waits)

    alone = median_wait()
    with contextlib.ExitStack() as held:
        for _ in range(SLOW_CONNECTIONS):
            held.enter_context(socket.create_connection(("127.0.0.1", guichet.port))).sendall(b"GET / HTTP/1.1\r\nX: ")
        print(f"median wait: {alone:.2f} ms alone, {median_wait():.2f} ms beside {SLOW_CONNECTIONS} slow connections")


def open_socket(guichet: Server, credential: str) -> socket.socket:
    stream = socket.create_connection(("127.0.0.1", guichet.port), timeout=10)
    headers = f"Host: 127.0.0.1:{guichet.port}\r\n{credential}\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    stream.sendall(f"GET /socket HTTP/1.1\r\n{headers}\r\n".encode())
    if not stream.recv(4096).startswith(b"HTTP/1.1 101"):
        raise SystemExit("the socket did not open")
    return stream


def idle_sockets(guichet: Server, kind: str, credential: str) -> None:
    with contextlib.ExitStack() as held:
        for _ in range(IDLE_SOCKETS):
            held.enter_context(open_socket(guichet, credential))
        time.sleep(1)
        before = guichet.cpu_seconds()
        time.sleep(IDLE_SECONDS)
        share = (guichet.cpu_seconds() - before) / IDLE_SECONDS
        print(f"{IDLE_SOCKETS} idle WebSockets, opened with {kind}: {share:.1%} of a core")


def reloads(bench: Rig, app_port: int) -> None:
    guichet = bench.guichet(
        app_port, tables="".join(route(f"{{origin}}/p{number}", app_port) for number in range(1000))
    )
    cookie, sizes = f"Cookie: {sign_in(guichet)}", []
    with contextlib.ExitStack() as held:
        for count in [1, RELOADS]:
            for _ in range(count):
                held.enter_context(open_socket(guichet, cookie))
                bench.command("reload")
            time.sleep(5)
            sizes.append(guichet.megabytes())
    print(f"{RELOADS} reloads of 1,000 routes, with a socket opened under each: {sizes[0]:.1f} to {sizes[1]:.1f} MB")


def withdrawals(bench: Rig, guichet: Server) -> None:
    delays = []
    for turn in range(WITHDRAWALS):
        with open_socket(guichet, f"Cookie: {sign_in(guichet)}") as stream:
            # Spreads the turns over the server's polling interval.
            time.sleep(turn * 0.023)
            start = time.monotonic()
            bench.command("user", "disable", "user")
            while stream.recv(4096):
                pass
            delays.append(1000 * (time.monotonic() - start))
        bench.command("user", "enable", "user")
    print(
        f"from starting `user disable` to an idle WebSocket's end: median {statistics.median(delays):.0f} ms, "
        f"worst {max(delays):.0f} ms of {WITHDRAWALS}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=Path("target/release/guichet"))
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))

    app = http.server.ThreadingHTTPServer(("127.0.0.1", 0), App)
    threading.Thread(target=app.serve_forever, daemon=True).start()
    with rig(parser.parse_args().binary) as bench:
        guichet = bench.guichet(app.server_port, tables="accept_tokens = true")
        cookie = sign_in(guichet)
        time.sleep(3)
        large_bodies(guichet, cookie)
        slow_connections(guichet, cookie)
        token = bench.command("token", "create", "--user", "user", "--url", guichet.url).strip()
        idle_sockets(guichet, "a cookie", f"Cookie: {cookie}")
        idle_sockets(guichet, "a token", f"Authorization: Bearer {token}")
        withdrawals(bench, guichet)
        reloads(bench.beside("reloaded"), app.server_port)


if __name__ == "__main__":
    main()
