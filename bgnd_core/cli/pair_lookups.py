"""`bgnd lookup` for all the parts of a pair, and for all the pairs on a link."""

from typing import Any

import bgnd
from bgnd_core.analysis.checked import in_its_file
from bgnd_core.analysis.wording import figure
from bgnd_core.command.console import say, say_json, say_table
from bgnd_core.model.circuits import BACK
from bgnd_core.model.link_results import describe_resource, is_travel_time, named, route_measures, route_totals
from bgnd_core.model.table import mean_loads
from bgnd_core.notes import counted


def show_routes(table: bgnd.Table, pair: str, type_: str | None, as_json: bool) -> None:
    instance = table.instance
    with in_its_file(table):
        routes: list[dict[str, Any]] = [dict(route) for route in table.routes(pair, type_)]
    measures = route_measures(instance, mean_loads(table) if is_travel_time(instance) else None)
    for route in routes:
        route |= route_totals(measures, list(map(instance.network.resource, route["resources"])))
    if as_json:
        return say_json({"pair": pair, "routes": routes})
    say(f"{pair} takes {counted(len(routes), 'path')}.")
    headers = [f">{name.capitalize()} {getattr(instance.description.units, name) or ''}".strip() for name in measures]
    rows = [
        (
            f"{route['share']:.1%}",
            route["volume"],
            *(route.get(name, "") for name in measures),
            " -> ".join(route["nodes"] or ()),
            ", ".join(route["resources"]),
        )
        for route in routes
    ]
    say_table((">Share", ">Volume", *headers, "Path", "Links"), rows)


def show_users(table: bgnd.Table, link: str, as_json: bool) -> None:
    instance = table.instance
    with in_its_file(table):
        users = table.users(link)
    row, load = describe_resource(instance, instance.network.resource(link)), sum(user["volume"] for user in users)
    if as_json:
        return say_json(row | {"expected_load": load, "users": users})
    noun = "pair" if all(":" in user["pair"] for user in users) else "agent"
    amount = f"{figure(float(load))} {instance.description.units.volume or ''}".strip()
    back = f" The other direction is {link + BACK!r}." * (link + BACK in instance.network.resource_ids)
    say(f"{named(row)} carries {amount}, from {counted(len(users), noun)}.{back}")
    if users:
        rows = [(user["pair"], user["volume"], f"{user['share']:.1%}") for user in users]
        say_table((noun.capitalize(), ">Volume", ">Share of its traffic"), rows)
