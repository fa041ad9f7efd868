"""CPU time per signed-in request as a ratio to a plain nginx proxy, and resident memory when idle.

Both proxies run at the same time on the same core, so whatever slows one slows the other.
"""

import argparse
import statistics
import subprocess
import time
from pathlib import Path

from rig import LOAD_CORE, Server, find, rig, sign_in


def microseconds_per_request(proxies: list[Server], cookie: str, seconds: int) -> list[float]:
    before = [proxy.cpu_seconds() for proxy in proxies]
    wrk = ["taskset", "-c", str(LOAD_CORE), "wrk", "-t1", "-c64", f"-d{seconds}s", "-H", f"Cookie: {cookie}"]
    loads = [subprocess.Popen([*wrk, proxy.url], stdout=subprocess.PIPE, text=True) for proxy in proxies]
    reports = [load.communicate()[0] for load in loads]
    # With no Accept header, a request that guichet did not let in would get 401, which wrk reports.
    if any("Non-2xx" in report or "Socket errors" in report for report in reports):
        raise SystemExit("some requests failed:\n" + "\n".join(reports))
    counts = [int(find(r"(\d+) requests in", report)) for report in reports]
    spent = [proxy.cpu_seconds() - start for proxy, start in zip(proxies, before, strict=True)]
    return [1e6 * cpu / count for cpu, count in zip(spent, counts, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=Path("target/release/guichet"))
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=int, default=10)
    parser.add_argument("--control", action="store_true", help="measure a second nginx in place of guichet")
    options = parser.parse_args()

    with rig(options.binary) as bench:
        app = bench.app()
        guichet, plain = bench.guichet(app.port), bench.plain_proxy(app)
        time.sleep(3)
        print(f"resident, idle after the start: {guichet.megabytes():.1f} MB")
        cookie = sign_in(guichet)
        time.sleep(3)
        print(f"resident, idle after a sign-in: {guichet.megabytes():.1f} MB")

        pair = [bench.plain_proxy(app, "control") if options.control else guichet, plain]
        microseconds_per_request(pair, cookie, 1)
        ratios = []
        for _ in range(options.rounds):
            ours, theirs = microseconds_per_request(pair, cookie, options.seconds)
            ratios.append(ours / theirs)
            print(f"{ours:.1f} µs against nginx's {theirs:.1f} µs: {ratios[-1]:.2f}")
        print(f"CPU per request, nginx = 1: {statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})")
        time.sleep(5)
        print(f"resident, idle after the load: {guichet.megabytes():.1f} MB")


if __name__ == "__main__":
    main()
