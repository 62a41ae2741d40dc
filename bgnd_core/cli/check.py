"""`bgnd check`."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import bgnd
from bgnd_core.cli.options import OracleName
from bgnd_core.command.console import say, say_json
from bgnd_core.command.options import AsJson, Seed
from bgnd_core.conformance.costs import LARGEST_LOAD
from bgnd_core.errors import located
from bgnd_core.files.json_text import parse_json

_Load = Annotated[float, Option(metavar="L", help="The largest load to try.")]


def check(
    problem: str,
    oracle: OracleName = None,
    networks: Annotated[int, Option(metavar="N", help="How many small networks to try.")] = 150,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    result = _run(lambda: bgnd.check_oracle(problem, oracle, networks=networks, seed=seed), "problem", problem, as_json)
    if not as_json:
        refused = f" It refused {result['refused']:,} requests." if result["refused"] else ""
        say(f"The oracle {result['oracle']!r} passed all {result['cases']:,} cases for {problem}.{refused}")
        say(f"Its worst answer weighed {result['worst_ratio']:.4g} times the optimum.")


def cost_family(
    name: Annotated[str, Argument(metavar="NAME", show_default=False)],
    cost: Annotated[
        list[str] | None,
        Option(metavar="JSON", help="A sample cost. Repeatable. [default: those of the family's cost models]"),
    ] = None,
    load: _Load = LARGEST_LOAD,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Test a cost family on sample costs."""
    with located("--cost"):
        costs = [parse_json(text) for text in cost or ()]
    result = _run(lambda: bgnd.check_cost_family(name, costs, load=load, seed=seed), "cost_family", name, as_json)
    if not as_json:
        say(f"The cost family {name!r} passed on {result['costs']:,} sample costs, at loads up to {load:g}.")


def cost_model(
    name: Annotated[str, Argument(metavar="NAME[:key=value,…]", show_default=False)],
    load: _Load = LARGEST_LOAD,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Test a cost model on sample links."""
    result = _run(lambda: bgnd.check_cost_model(name, load=load, seed=seed), "cost_model", name, as_json)
    if not as_json:
        say(f"The cost model {name!r} passed on {result['costs']:,} sample links, at loads up to {load:g}.")


def file_format(
    name: Annotated[str, Argument(metavar="NAME", show_default=False)],
    files: Annotated[list[Path] | None, Argument(metavar="FILE…", help="Samples.", show_default=False)] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Test a format on sample files, and on damaged copies of them."""
    result = _run(lambda: bgnd.check_format(name, files or (), seed=seed), "format", name, as_json)
    if not as_json and files:
        say(f"The format {name!r} passed on {result['files']:,} files and {result['damaged']:,} damaged copies.")
    elif not as_json:
        say(f"The format {name!r} passed on stray files. Give it sample files to test its reading too.")


#: The subcommands beside the problems.
OTHER_KINDS: dict[str, Callable[..., None]] = {
    "cost-family": cost_family,
    "cost-model": cost_model,
    "format": file_format,
}


def _run(kit: Callable[[], Mapping[str, Any]], kind: str, name: str, as_json: bool) -> Mapping[str, Any]:
    try:
        result = kit()
    except bgnd.ConformanceError as fault:
        if as_json:
            say_json({kind: name, "passed": False, "fault": str(fault).partition("\n")[0], "case": fault.case})
        raise
    if as_json:
        say_json(result)
    return result
