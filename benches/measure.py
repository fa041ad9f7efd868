"""Measures guichet beside its peers, and writes the table and the chart of docs/reference/performance.md."""

import argparse
import dataclasses
import http.client
import io
import signal
import subprocess
import sys
import time
from pathlib import Path

import results
import table
from options import Options
from pairing import Pair
from results import REPOSITORY
from rig import Failure, rig
from rows import ROWS


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="a release build of guichet")
    parser.add_argument("rows", nargs="*", help=f"among {', '.join(ROWS)}; default: all but soak")
    for option in dataclasses.fields(Options):
        about = f"{option.metadata['help']}; default: %(default)s"
        parser.add_argument(f"--{option.name}", type=positive, default=option.default, metavar="N", help=about)
    kept = REPOSITORY / "target/performance.json"
    parser.add_argument("--results", type=Path, default=kept, metavar="FILE", help="default: target/performance.json")
    parser.add_argument(
        "--docs", type=Path, default=REPOSITORY / "docs/reference", metavar="DIR", help="where performance.md is"
    )
    modes = parser.add_mutually_exclusive_group()
    modes.add_argument("--trial", action="store_true", help="print the figures, and keep and write nothing")
    modes.add_argument("--redraw", action="store_true", help="measure nothing; write the kept results again")
    modes.add_argument("--hold", type=positive, metavar="SECONDS", help="print the pid, and keep one row's load on it")
    modes.add_argument("--against", type=Path, metavar="BINARY", help="print each row's ratio to another build")
    given = parser.parse_intermixed_args()
    if unknown := [name for name in given.rows if name not in ROWS]:
        parser.error(f"no row {', '.join(unknown)}; there are {', '.join(ROWS)}")
    if given.hold and not (len(given.rows) == 1 and ROWS[given.rows[0]].bar):
        parser.error(f"--hold takes one of {', '.join(name for name, row in ROWS.items() if row.bar)}")
    if not given.binary.is_file():
        parser.error(f"no {given.binary}; build it with `cargo build --release`")
    given.binary = given.binary.resolve()
    given.rows = given.rows or [name for name in ROWS if name != "soak"]
    return given


def require_packages(names: list[str]) -> None:
    needed = {*results.BASE_PACKAGES, *(package for name in names for package in ROWS[name].packages)}
    missing = {package for package in needed if results.version(package) is None}
    scripts = {"oidc-provider": "scripts/install-tools", "oauth2-proxy": "scripts/shelf clients"}
    fixes = [script for package, script in scripts.items() if package in missing]
    if debian := sorted(missing - scripts.keys()):
        fixes.insert(0, f"apt-get install {' '.join(debian)}")
    if fixes:
        raise SystemExit(f"packages are missing; run: {' && '.join(fixes)}")


def measure(name: str, binary: Path, options: Options) -> results.Result | None:
    """A row that fails gives no figure, and costs the other rows nothing."""
    print(name)
    start = time.monotonic()
    try:
        with rig(binary) as bench:
            started = ROWS[name].start(bench, options)
            figures = started.measure(options) if isinstance(started, Pair) else started
    except (Failure, OSError, http.client.HTTPException, subprocess.SubprocessError) as error:
        print(f"  failed: {error}", file=sys.stderr)
        return None
    print(f"  took {time.monotonic() - start:.0f} s")
    return results.result(figures, options, binary, ROWS[name].packages)


def head_to_head(name: str, binary: Path, other: Path, options: Options) -> str:
    """Rows of CPU time have both builds on one core at once. The others take turns."""
    with rig(binary) as bench, rig(other) as others_bench:
        ours, theirs = (ROWS[name].start(one, options) for one in [bench, others_bench])
        if isinstance(ours, Pair) and isinstance(theirs, Pair):
            figures = Pair(ours.subject, theirs.subject, None).measure(options)
            return "{ratio:.3f} ({lowest:.3f} to {highest:.3f})".format(**figures)
        assert isinstance(ours, dict) and isinstance(theirs, dict)
        return ", ".join(f"{figure} {value:.4g} against {theirs[figure]:.4g}" for figure, value in ours.items())


def main() -> None:
    given = arguments()
    options = Options(**{option.name: getattr(given, option.name) for option in dataclasses.fields(Options)})
    if given.redraw:
        with results.editing(given.results) as kept:
            return table.publish(kept, given.docs)
    require_packages(given.rows)
    if given.against:
        for name in given.rows:
            print(f"{name}: {head_to_head(name, given.binary, given.against, options)}")
        return None
    if given.hold:
        with rig(given.binary) as bench:
            pair = ROWS[given.rows[0]].start(bench, options)
            assert isinstance(pair, Pair)
            return pair.hold(given.hold)

    measured = {}
    for name in given.rows:
        if result := measure(name, given.binary, options):
            measured[name] = result
            if not given.trial:
                with results.editing(given.results) as kept:
                    kept[name] = result
                    table.publish(kept, given.docs)
    print(table.table(measured, given.rows))
    if failed := [name for name in given.rows if name not in measured]:
        raise SystemExit(f"failed: {' '.join(failed)}")


if __name__ == "__main__":
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)
    # Unwinds as Ctrl-C does, which stops the servers and removes their files.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
