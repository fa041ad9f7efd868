"""A signed-in user's wait and the server's memory under a flood of sign-ins, and the console with 100,000 users."""

import argparse
import collections
import contextlib
import http.client
import itertools
import os
import re
import sqlite3
import statistics
import subprocess
import threading
import time
import urllib.parse
from pathlib import Path

from rig import Rig, Server, find, rig, sign_in

GUESSERS = 200
SECONDS = 10

POPULATE = """
CREATE TEMP TABLE n AS WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 99999)
    SELECT i, printf('u%06d', i) AS name, unixepoch() * 1000 AS now FROM n;
INSERT INTO users (id, name, folded_name, disabled, search_text, claims, created_at, updated_at)
    SELECT name, name, name, 0, name || ' ' || name || '@example.com', '{}', now, now FROM n;
INSERT INTO memberships SELECT name, 'staff' FROM n UNION ALL SELECT name, 'team' || (i % 1000) FROM n;
INSERT INTO sessions
    (id, user_id, browser_hash, amr, address, user_agent, created_at, authenticated_at, chosen_at, last_seen_at)
    SELECT name, name, randomblob(32), 'pwd', '192.0.2.1', '', now, now, now, now FROM n;
INSERT INTO audit SELECT '0' || name, now, 'signed_in', name, '192.0.2.1', name, 'pwd' FROM n;
"""
PAGES = ["", "?after=u099900", "/groups", "/sessions", "/audit", "?q=nobody", "?group=team7", "/sessions?q=nobody"]


def exchange(guichet: Server, path: str, headers: dict[str, str], form: dict[str, str]) -> tuple[int, str, str]:
    """Gives the status, the headers and the body."""
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", guichet.port, timeout=60)) as connection:
        fixed = {"Accept": "text/html", "Content-Type": "application/x-www-form-urlencoded"}
        connection.request("POST" if form else "GET", path, urllib.parse.urlencode(form), fixed | headers)
        response = connection.getresponse()
        return response.status, str(response.headers), response.read().decode()


def waits(guichet: Server, cookie: str) -> str:
    wrk = ["wrk", "-t1", "-c1", f"-d{SECONDS}s", "--latency", "-H", f"Cookie: {cookie}", guichet.url]
    report = subprocess.run(wrk, check=True, capture_output=True, text=True).stdout
    if "Non-2xx" in report or "Socket errors" in report:
        raise SystemExit(report)
    return "median " + find(r"50%\s+(\S+)", report) + ", 99th percentile " + find(r"99%\s+(\S+)", report)


def flood(guichet: Server, cookie: str) -> None:
    """Each guess has a new name and a new address, so none is throttled before it is hashed."""
    authorize = find(r"(/auth/authorize\S+)", exchange(guichet, "/", {}, {})[1])
    _, head, page = exchange(guichet, authorize, {}, {})
    fields, csrf = dict(re.findall(r'name="(flow|csrf)" value="([^"]*)"', page)), find(r"(guichet_csrf[^;]+)", head)
    statuses: list[int] = []
    numbers, over = itertools.count(), threading.Event()

    def guess() -> None:
        while not over.wait(0.25):
            n = next(numbers)
            headers = {"Cookie": csrf, "X-Forwarded-For": f"10.{n >> 16}.{n >> 8 & 255}.{n & 255}"}
            statuses.append(exchange(guichet, authorize, headers, fields | {"username": f"n{n}", "password": "x"})[0])

    print(f"a signed-in request, alone: {waits(guichet, cookie)}; {guichet.megabytes():.0f} MB resident")
    guessers = [threading.Thread(target=guess) for _ in range(GUESSERS)]
    for guesser in guessers:
        guesser.start()
    print(f"beside {GUESSERS} guessers: {waits(guichet, cookie)}; {guichet.megabytes('VmHWM'):.0f} MB at the peak")
    over.set()
    for guesser in guessers:
        guesser.join()
    print(f"the guesses got {dict(collections.Counter(statuses))}")


def console(bench: Rig, guichet: Server, cookie: str) -> None:
    bench.command("user", "set", "user", "--add-group", "admins")
    with contextlib.closing(sqlite3.connect(bench.folder / "data/guichet.db")) as store:
        store.executescript(POPULATE)
    for page in [*PAGES, "/audit?q=nobody"]:
        times = []
        for _ in range(5):
            start = time.monotonic()
            if exchange(guichet, f"/auth/admin{page}", {"Cookie": cookie}, {})[0] != 200:
                raise SystemExit(f"/admin{page} failed")
            times.append(1000 * (time.monotonic() - start))
        print(f"/admin{page}: {statistics.median(times):.0f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=Path("target/release/guichet"))
    with rig(parser.parse_args().binary) as bench:
        cores = ",".join(map(str, sorted(os.sched_getaffinity(0))[:2]))
        guichet = bench.guichet(bench.app().port, 'trusted_proxies = ["127.0.0.1"]', cores)
        cookie = sign_in(guichet)
        flood(guichet, cookie)
        console(bench, guichet, cookie)


if __name__ == "__main__":
    main()
