"""How long and how large the measurements are."""

from dataclasses import dataclass, field

# What a row measured, by name.
Figures = dict[str, float]


@dataclass(frozen=True)
class Options:
    rounds: int = field(default=5, metadata={"help": "rounds per row"})
    seconds: int = field(default=4, metadata={"help": "the length of a round"})
    routes: int = field(default=1000, metadata={"help": "routes in the rows `scale` and `patterns`"})
    active: int = field(default=100_000, metadata={"help": "active sessions in the row `scale`"})
    stored: int = field(default=1_000_000, metadata={"help": "sessions in the store of `sessions` and `start`"})
    connections: int = field(default=10_000, metadata={"help": "idle connections in the row `connections`"})
    guessers: int = field(default=200, metadata={"help": "clients that flood the sign-in page in the row `latency`"})
    soak: int = field(default=600, metadata={"help": "the length of the row `soak`, in seconds"})
