"""`bgnd lookup`."""

import os
from typing import Annotated, Any

from typer import Argument, Option

import bgnd
from bgnd_core.analysis.wording import figure
from bgnd_core.cli.options import OracleName, TableFile
from bgnd_core.cli.pair_lookups import show_routes, show_users
from bgnd_core.command.console import say, say_json
from bgnd_core.command.options import AsJson
from bgnd_core.errors import located
from bgnd_core.files.json_text import parse_json
from bgnd_core.files.stored import read_table_of
from bgnd_core.model.declared import Path, declares_paths, paths_of, sole_path
from bgnd_core.model.link_results import is_travel_time, route_measures, route_totals
from bgnd_core.model.table import mean_loads, type_number


def lookup(
    table: TableFile,
    agent: Annotated[
        str | None, Argument(metavar="[AGENT]", help="An agent's id, or a pair as SOURCE:TARGET.", show_default=False)
    ] = None,
    type_: Annotated[
        str | None, Argument(metavar="[TYPE]", help="Her type's id, if she has several.", show_default=False)
    ] = None,
    link: Annotated[
        str | None, Option(metavar="ID", help="Instead of AGENT: list the pairs that use this link.")
    ] = None,
    request: Annotated[str | None, Option(metavar="JSON", help="Instead of TYPE: a request outside the prior.")] = None,
    volume: Annotated[float | None, Option(metavar="V", help="That request's volume. [default: her mean]")] = None,
    oracle: OracleName = None,
    as_json: AsJson = False,
) -> None:
    if (agent is None) == (link is None) or (agent is None and (request, volume, oracle) != (None, None, None)):
        raise bgnd.InputError("give either an AGENT, as in: bgnd lookup TABLE A:B, or --link ID alone")
    if agent is None:
        return show_users(bgnd.read_table(table), str(link), as_json)
    if request is not None and type_ is not None:
        raise bgnd.InputError("give a TYPE or --request, not both")
    if request is None and (volume is not None or oracle):
        raise bgnd.InputError("--volume and --oracle go with --request")
    if not table.exists() and any(os.path.isfile(word) for word in (agent, type_ or "")):
        raise bgnd.InputError("the table comes first: bgnd lookup TABLE AGENT TYPE")
    loaded = read_table_of(table, [agent, f"{agent}:{type_}"] if request is None else None)
    instance = loaded.instance
    if agent not in instance.agents.ids and f"{agent}:{type_}" in instance.agents.ids:
        raise bgnd.InputError(f"a pair's agent is one word: {agent}:{type_}")
    if request is None and agent not in instance.agents.ids:
        whole = loaded if loaded.whole_loads is None else bgnd.read_table(table)
        return show_routes(whole, agent, type_, as_json)
    if request is None:
        with located(table):
            number = type_number(instance, agent, type_)
        type_, parsed, resources = (
            instance.agents.type_name(number),
            instance.agents.request(number),
            loaded.lookup(agent, type_),
        )
    else:
        with located("--request"):
            asked = parse_json(request)
        resources = bgnd.respond(loaded, agent, asked, volume=volume, oracle=oracle)
        parsed = None if asked is None else instance.problem.parse(asked)
    result: dict[str, Any] = {
        "agent": agent,
        "type": type_,
        "request": None if parsed is None else instance.problem.write(parsed),
        "resources": resources,
        "nodes": [] if parsed is None else None,
    }
    action = [instance.network.resource(name) for name in resources]
    paths = paths_of(instance.problem, parsed, action)
    described = _described(loaded, paths) if paths else []
    if sole_path(paths, action):
        result |= described[0]
    if declares_paths(instance.problem):
        result["paths"] = described
    if as_json:
        say_json(result)
    elif not resources:
        say("No resources: the agent is idle." if parsed is None else "No resources are needed.")
    else:
        _print_paths(instance, described)
        on_paths = {link for path in paths for link in path.links}
        _print_resources(instance, [resource for resource in action if resource not in on_paths], bool(paths))


def _described(table: bgnd.Table, paths: list[Path]) -> list[dict[str, Any]]:
    instance = table.instance
    measures = route_measures(instance, mean_loads(table) if is_travel_time(instance) else None)
    return [path.named(instance.network) | route_totals(measures, path.links) for path in paths]


def _print_paths(instance: bgnd.Instance, paths: list[dict[str, Any]]) -> None:
    for number, path in enumerate(paths, 1):
        lines = {f"Path {number}" if len(paths) > 1 else "Path": " -> ".join(path["nodes"])}
        lines["Links"] = ", ".join(path["resources"])
        for measure in ("time", "length"):
            if measure in path:
                unit = getattr(instance.description.units, measure) or ""
                lines[measure.capitalize()] = f"{figure(path[measure])} {unit}".strip()
        for label, text in lines.items():
            say(f"{label:{6 + (len(paths) > 1)}} {text}")


def _print_resources(instance: bgnd.Instance, resources: list[int], after_paths: bool) -> None:
    network = instance.network
    if not instance.problem.on_graph:
        say(f"Resources  {', '.join(network.resource_ids[resource] for resource in resources)}")
        return
    if resources and after_paths:
        say("Other links")
    for link in resources:
        tail, head = network.node_ids[network.tails[link]], network.node_ids[network.heads[link]]
        say(f"{network.resource_ids[link]}  {tail} {'->' if network.directed else '--'} {head}")
