"""`bgnd inspect`."""

from typing import Annotated, Any

from typer import Option

from bgnd_core.analysis.wording import figure
from bgnd_core.building.inspection import inspect_inputs
from bgnd_core.building.options import options_among
from bgnd_core.cli.options import InstanceInputs
from bgnd_core.command.console import say, say_json
from bgnd_core.command.options import AsJson, Seed
from bgnd_core.notes import Unread, Warned, counted

_MOST_FILES = 4
_DURATIONS = (86_400, "day"), (3600, "hour"), (60, "minute"), (1, "second")


def inspect(
    inputs: InstanceInputs,
    problem: Annotated[
        str | None, Option(metavar="NAME", help="The problem to read it for. [default: routing]")
    ] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    options = options_among(inputs.options | {"seed": seed})
    found = inspect_inputs(inputs.source, problem, options.demand or [], options)
    if as_json:
        say_json(found)
        return
    for file in found["files"][:_MOST_FILES]:
        say(f"{file['file']}" + f" ({file['format']})" * bool(file["format"]))
        width = max(map(len, file["columns"]), default=0)
        for header, role in file["columns"].items():
            say(f"    {header:{width}}  {role or '(not read)'}")
    if found["files"][_MOST_FILES:]:
        say(f"and {len(found['files']) - _MOST_FILES:,} more files")
    say()
    for label, text in [*_network_lines(found["network"]), *_traffic_lines(found.get("traffic"))]:
        say(f"{label:12}{text}")
    say()
    for sentence in found["unread"]:
        say(f"unread: {sentence}")
    for sentence in found["notes"]:
        if not isinstance(sentence, Unread | Warned):
            say(f"note: {sentence}")


def _network_lines(network: dict[str, Any]) -> list[tuple[str, str]]:
    units, capacities = network["units"], network["capacities"]
    nodes = f"{network['nodes']:,}; closed to transit: {network['closed_nodes']:,}; zones: {network['zones']:,}"
    known = "none"
    if capacities:
        known = f"{figure(capacities['least'])} to {figure(capacities['most'])} {units.get('volume', '')}".strip()
        known += f", on {capacities['resources']:,} links"
    return [
        ("Nodes", nodes),
        ("Links", f"{network['resources']:,}, {'directed' if network['directed'] else 'undirected'}"),
        ("Capacities", known),
        ("Cost", network["cost"]),
        ("Units", "; ".join(f"{what} in {unit}" for what, unit in units.items()) or "not stated"),
    ]


def _traffic_lines(traffic: dict[str, Any] | None) -> list[tuple[str, str]]:
    if traffic is None:
        return [("Traffic", "none; give some with --demand")]
    total = f"{figure(traffic['mean_total'])} {traffic['unit'] or ''}".strip()
    lines = [("Agents", f"{traffic['agents']:,}, with {traffic['types']:,} types")]
    if "pairs" in traffic:
        lines.append(("Pairs", f"{traffic['pairs']:,}"))
    if traffic.get("matrices", 1) > 1:
        lines.append(("Matrices", f"{traffic['matrices']:,}, from {traffic['first']} to {traffic['last']}"))
        lines += _axis_lines(traffic["time_axis"])
        total += f" on average, from {figure(traffic['least_total'])} to {figure(traffic['most_total'])}"
    return [*lines, ("Total", total)]


def _axis_lines(axis: dict[str, Any]) -> list[tuple[str, str]]:
    repeats = (
        "Repeats",
        f"{counted(axis['repeats'], 'sample')} of a pair and a time that came before" if axis["repeats"] else "none",
    )
    if axis["span"] is None:
        return [
            ("Span", "not known: the times have no date or clock" + ", nor an order" * (not axis["ordered"])),
            repeats,
        ]
    gaps = "none"
    if longest := max(axis["gaps"], key=lambda gap: gap["missing"], default=None):
        gaps = (
            f"{len(axis['gaps']):,}; the longest lacks {counted(longest['missing'], 'matrix', 'matrices')} after "
            f"{longest['after']}"
        )
    return [
        ("Span", f"{_duration(axis['span'])}, at intervals of {_duration(axis['interval'])}"),
        ("Gaps", gaps),
        repeats,
    ]


def _duration(seconds: float) -> str:
    size, name = next((each for each in _DURATIONS if seconds >= each[0]), _DURATIONS[-1])
    return f"{seconds / size:.3g} {name}{'s' * (seconds != size)}"
