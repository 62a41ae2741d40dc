"""Options that many commands have."""

from typing import Annotated

from typer import Option

OUTPUT, RUN = "Output", "The run"

AsJson = Annotated[bool, Option("--json", help="Print one JSON value and nothing else.", rich_help_panel=OUTPUT)]
Seed = Annotated[int, Option(metavar="S", help="Seeds every random choice.", rich_help_panel=RUN)]
Workers = Annotated[
    int | None, Option(metavar="N", help="Threads or processes to use. [default: one a core]", rich_help_panel=RUN)
]
