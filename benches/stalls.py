"""The memory that an anonymous client makes guichet hold by stalling HTTP/2 streams. Fails above the goal."""

import argparse
import contextlib
import socket
import ssl
import struct
import time
from collections.abc import Callable
from pathlib import Path

from rig import Failure, Rig, Server, rig

CONNECTIONS = 20
STREAMS = 128
GOAL_MEGABYTES = 64
SETTLING_SECONDS = 4
DATA, HEADERS, SETTINGS, WINDOW_UPDATE = 0, 1, 4, 8
END_STREAM, END_HEADERS = 1, 4
INITIAL_WINDOW_SIZE = 4
LARGEST_WINDOW = 2**31 - 1

# Gives the frames of one stream, from its id and the server's authority.
Stream = Callable[[int, str], bytes]


def frame(kind: int, flags: int, stream: int, payload: bytes) -> bytes:
    return len(payload).to_bytes(3, "big") + struct.pack(">BBI", kind, flags, stream) + payload


def head(stream: int, flags: int, authority: str, request: str) -> bytes:
    """Each field is an HPACK literal under 127 bytes."""
    method, path = request.split()
    fields = [(":method", method), (":scheme", "https"), (":authority", authority), (":path", path)]
    block = b"".join(b"\0" + b"".join(bytes([len(text)]) + text.encode() for text in field) for field in fields)
    return frame(HEADERS, flags | END_HEADERS, stream, block)


def download(stream: int, authority: str) -> bytes:
    return head(stream, END_STREAM, authority, "GET /public/large")


def post_to(path: str) -> Stream:
    return lambda stream, authority: head(stream, 0, authority, f"POST {path}") + frame(DATA, 0, stream, b"x" * 16_000)


# With the window that the client grants each stream.
CASES: dict[str, tuple[Stream, int]] = {
    "downloads whose window is shut": (download, 0),
    "downloads whose window is the default": (download, 65_535),
    "downloads on a socket that is never read": (download, LARGEST_WINDOW),
    "unfinished posts of 16,000 bytes to /token": (post_to("/auth/token"), 65_535),
    "unfinished posts of 16,000 bytes to an app": (post_to("/public/upload"), 65_535),
}


def stall(guichet: Server, stream: Stream, window: int) -> ssl.SSLSocket:
    context = ssl.create_default_context(cafile=guichet.certificate)
    context.set_alpn_protocols(["h2"])
    plain = socket.create_connection(("127.0.0.1", guichet.port), timeout=10)
    connection = context.wrap_socket(plain, server_hostname="localhost")
    connection.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")
    connection.sendall(frame(SETTINGS, 0, 0, struct.pack(">HI", INITIAL_WINDOW_SIZE, window)))
    if window == LARGEST_WINDOW:
        connection.sendall(frame(WINDOW_UPDATE, 0, 0, struct.pack(">I", LARGEST_WINDOW - 65_535)))
    for number in range(STREAMS):
        connection.sendall(stream(2 * number + 1, f"localhost:{guichet.port}"))
        # The server opens its window again meanwhile.
        time.sleep(0.002)
    return connection


def added_megabytes(bench: Rig, stream: Stream, window: int) -> float:
    app = bench.app()
    public = f'from = "{{origin}}/public"\nto = "http://127.0.0.1:{app.port}"\nallow = ["anyone"]\nstrip_prefix = true'
    guichet = bench.guichet(app.port, tables=f"[[route]]\n{public}", tls=True)
    guichet.ask("/public/large", {})
    before = guichet.megabytes()
    # Resets the peak.
    Path(f"/proc/{guichet.pid}/clear_refs").write_text("5")
    with contextlib.ExitStack() as held:
        for _ in range(CONNECTIONS):
            held.enter_context(stall(guichet, stream, window))
        time.sleep(SETTLING_SECONDS)
        if guichet.ask("/public/", {})[0] != 200:
            raise Failure("another request was not served meanwhile")
        return guichet.megabytes("VmHWM") - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="a release build of guichet")
    binary = parser.parse_args().binary
    worst = 0.0
    for name, (stream, window) in CASES.items():
        with rig(binary) as bench:
            added = added_megabytes(bench, stream, window)
        print(f"{CONNECTIONS} connections with {STREAMS} {name}: {added:.0f} MB more at the peak", flush=True)
        worst = max(worst, added)
    if worst >= GOAL_MEGABYTES:
        raise Failure(f"the goal is under {GOAL_MEGABYTES} MB")


if __name__ == "__main__":
    main()
