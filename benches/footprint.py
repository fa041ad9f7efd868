"""Resident memory, and the time to start."""

import contextlib
import itertools
import resource
import socket
import statistics
import time
from http.client import HTTPResponse

import tour
from load import requests_seen, run
from options import Figures, Options
from population import REQUEST, Population, serve
from proxying import signed_in
from rig import REPLY, Failure, Rig, Server

# The store is visited in this many steps. The first pays for what does not grow, such as SQLite's own cache.
STEPS = 20
SETTLING_SECONDS = 15


def at_rest(guichet: Server, options: Options) -> float:
    """Megabytes, once the allocator has had a round's time to give memory back."""
    time.sleep(options.seconds)
    return guichet.megabytes()


def kilobytes_each(megabytes: float, count: int) -> float:
    if megabytes <= 0:
        raise Failure(f"{count} are too few to show in resident memory")
    return 1000 * megabytes / count


def idle(bench: Rig, options: Options) -> Figures:
    app = bench.app()
    guichet = bench.guichet(app.port)
    figures = {"started": at_rest(guichet, options)}
    load = signed_in(guichet)
    figures["signed_in"] = at_rest(guichet, options)
    run([load], options.seconds, app)
    return figures | {"loaded": at_rest(guichet, options)}


def used(bench: Rig, options: Options) -> Figures:
    guichet = tour.used_server(bench, options.seconds)
    # The allocator and the idle threads take a moment to give memory back.
    time.sleep(SETTLING_SECONDS)
    return {"resident": guichet.megabytes(), "own": guichet.megabytes("RssAnon")}


def connections(bench: Rig, options: Options) -> Figures:
    # guichet gives connections three quarters of its files.
    if resource.getrlimit(resource.RLIMIT_NOFILE)[0] * 3 // 4 < options.connections + 100:
        raise Failure("the limit on open files is too low; raise `ulimit -Hn`")
    app = bench.app()
    # No password is hashed: the connections would move into the memory that hashing leaves, and seem free.
    guichet = Population(1).start(bench, app)
    request = (REQUEST % (0, 0, 0)).encode()

    def use(connection: socket.socket) -> None:
        connection.sendall(request)
        with HTTPResponse(connection) as response:
            response.begin()
            if (response.status, response.read()) != (200, REPLY):
                raise Failure(f"a connection got {response.status}")

    before, seen = at_rest(guichet, options), requests_seen(app)
    with contextlib.ExitStack() as stack:
        held = []
        for _ in range(options.connections):
            held.append(stack.enter_context(socket.create_connection(("127.0.0.1", guichet.port), timeout=60)))
            use(held[-1])
        after = at_rest(guichet, options)
        # One that guichet had closed would have cost nothing.
        for connection in held:
            use(connection)
    if requests_seen(app) - seen - 1 != 2 * options.connections:
        raise Failure("the app did not see every request")
    return {"kilobytes": kilobytes_each(after - before, options.connections)}


def sessions(bench: Rig, options: Options) -> Figures:
    """Visits new sessions step by step, until memory stops growing or there are none left."""
    app, population, step = bench.app(), Population(options.stored), max(1, options.stored // STEPS)
    guichet = population.start(bench, app, cached=True)
    sizes: list[float] = []
    level = False
    while not level and len(sizes) < STEPS:
        population.visit(guichet, app, range(len(sizes) * step, (len(sizes) + 1) * step))
        sizes.append(guichet.megabytes())
        print(f"  {len(sizes) * step:,} sessions: {sizes[-1]:.0f} MB")
        # Three steps together added less than half of what one added at first.
        level = len(sizes) >= 6 and sizes[-1] - sizes[-4] < (sizes[2] - sizes[0]) / 4
    # Tables double as they fill, so the cost is a mean: over the steps before the one in which the cache became full.
    growth = [after - before for before, after in itertools.pairwise(sizes)]
    filling = list(itertools.takewhile(lambda added: added > min(growth[:2]) / 2, growth))[:-1] or growth[:1]
    return {
        "kilobytes": kilobytes_each(statistics.mean(filling), step),
        "bounded": level,
        "visited": len(sizes) * step,
        "megabytes": max(sizes),
    }


def start(bench: Rig, options: Options) -> Figures:
    """From running the command to the app's answer for a session of the store."""
    app, population = bench.app(), Population(options.stored)
    port = population.configure(bench, app)
    population.fill_from_cache(bench)
    times = []
    for _ in range(options.rounds):
        with contextlib.ExitStack() as cleanup:
            began = time.monotonic()
            population.expect_last_user(serve(Rig(bench.binary, bench.folder, cleanup), port))
            times.append(1000 * (time.monotonic() - began))
    return {"median_ms": statistics.median(times), "worst_ms": max(times)}
