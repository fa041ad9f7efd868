"""The file of results, which lets rows from separate runs make one table."""

import contextlib
import datetime
import fcntl
import hashlib
import json
import os
import platform
import re
import subprocess
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from options import Figures, Options

REPOSITORY = Path(__file__).resolve().parent.parent
NODE_MODULES = REPOSITORY / "tools/node_modules"
# Where scripts/shelf installs it, from conda-forge.
OAUTH2_PROXY_VERSION = "7.15.1"
OAUTH2_PROXY = REPOSITORY / f"target/conda/oauth2-proxy-{OAUTH2_PROXY_VERSION}/bin/oauth2-proxy"
# Every row needs these.
BASE_PACKAGES = ("nginx", "wrk")


@dataclass(frozen=True)
class Result:
    figures: Figures
    options: dict[str, int]
    build: str
    date: str
    hardware: str
    versions: dict[str, str]


def result(figures: Figures, options: Options, binary: Path, packages: tuple[str, ...]) -> Result:
    name = subprocess.run([binary, "--version"], check=True, capture_output=True, text=True).stdout.strip()
    build = f"{name} (SHA-256 {hashlib.sha256(binary.read_bytes()).hexdigest()[:8]})"
    versions = {package: version(package) or "" for package in BASE_PACKAGES + packages}
    return Result(figures, asdict(options), build, datetime.date.today().isoformat(), hardware(), versions)


def version(package: str) -> str | None:
    """Of a Debian package, of npm's oidc-provider, or of oauth2-proxy. None when it is not installed."""
    try:
        if package == "oidc-provider":
            return str(json.loads((NODE_MODULES / package / "package.json").read_text())["version"])
        if package == "oauth2-proxy":
            return OAUTH2_PROXY_VERSION if OAUTH2_PROXY.exists() else None
        # Node often comes from elsewhere than Debian.
        if package == "nodejs":
            return subprocess.run(["node", "-v"], capture_output=True, text=True).stdout.strip().removeprefix("v")
        query = ["dpkg-query", "--show", "--showformat=${db:Status-Status} ${source:Upstream-Version}", package]
        status, _, number = subprocess.run(query, capture_output=True, text=True).stdout.partition(" ")
        return number if status == "installed" else None
    except FileNotFoundError:
        return None


def hardware() -> str:
    processors = Path("/proc/cpuinfo").read_text()
    model = re.search(r"model name\s*: (.*)", processors)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    kernel = ".".join(platform.release().split(".")[:2])
    return (
        f"a {'virtual ' if ' hypervisor' in processors else ''}machine with {os.cpu_count()} cores "
        f"({model[1] if model else platform.machine()}), {memory:.0f} GiB and Linux {kernel}"
    )


@contextlib.contextmanager
def editing(path: Path) -> Iterator[dict[str, Result]]:
    """Holds a lock, since the soak may end while another run is writing."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        kept = json.loads(path.read_text()) if path.exists() else {}
        results = {name: Result(**fields) for name, fields in kept.items()}
        try:
            yield results
        finally:
            draft = path.with_suffix(".new")
            draft.write_text(json.dumps({name: asdict(each) for name, each in results.items()}, indent=2) + "\n")
            draft.replace(path)
