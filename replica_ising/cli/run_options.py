"""The options that say how and where the trials of a simulation run."""

from pathlib import Path
from typing import Annotated

from typer import Option

Seed = Annotated[int, Option("--seed", help="The same seed gives the same table.")]
Workers = Annotated[
    int | None, Option("--workers", help="How many of this machine's cores to use. [default: all]")
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Run the trials on this Dask cluster."),
]
Checkpoint = Annotated[
    Path | None,
    Option(
        "--checkpoint", metavar="FILE", help="Keep finished trials here; the same command resumes."
    ),
]
