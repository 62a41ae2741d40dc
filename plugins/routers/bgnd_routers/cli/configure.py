"""`bgnd configure`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bgnd_core.command import AsJson, NetworkOptions, counted, say, say_json, say_notes, say_table
from bgnd_routers.configuring import api

_IGP, _LISTED_ROUTERS = "The IGP, where the network does not say", 12


def configure(
    plan: Annotated[Path, Argument(metavar="PLAN", help="A plan, or a table.", show_default=False)],
    network: Annotated[
        str, Option("--network", metavar="NETWORK", help="The network as it runs now.", show_default=False)
    ],
    to: Annotated[str, Option(metavar="frr|iosxr|junos|FILE.j2", help="Whose commands to write.", show_default=False)],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="Where to write them.", show_default=False)
    ],
    inputs: NetworkOptions,
    start: Annotated[
        Path | None, Option(metavar="PLAN", help="The plan that is deployed now; write only what differs.")
    ] = None,
    color: Annotated[int, Option(metavar="N", help="The colour of the policies.")] = api.DEFAULT_COLOR,
    igp: Annotated[str | None, Option(metavar="isis|ospf", help="Its protocol.", rich_help_panel=_IGP)] = None,
    instance: Annotated[
        str | None, Option(metavar="NAME", help="The name of its process.", rich_help_panel=_IGP)
    ] = None,
    level: Annotated[int | None, Option(metavar="1|2", help="The level of IS-IS.", rich_help_panel=_IGP)] = None,
    area: Annotated[
        str | None, Option("--area", metavar="AREA", help="The area of OSPF.", rich_help_panel=_IGP)
    ] = None,
    as_json: AsJson = False,
) -> None:
    result = api.configure(
        plan,
        network,
        to,
        output=output,
        start=start,
        color=color,
        igp=igp,
        instance=instance,
        level=level,
        area=area,
        **inputs.options,
    )
    routers = result["routers"]
    if as_json:
        say_json(result)
    elif not routers:
        say("No router changes: the network runs this plan already.")
    else:
        say(
            f"Wrote the commands for {counted(len(routers), 'router')}, and their undoing. Apply them as "
            f"{output / api.ORDER} lists them."
        )
        for sentence in filter(None, [result["steering"]]):
            say(sentence)
        say()
        rows = [[each["apply_file"], *map(str, (each["metrics"], each["added"], each["removed"]))] for each in routers]
        say_table(["File", "Metrics changed", "Policies added", "Policies removed"], rows[:_LISTED_ROUTERS])
        if rows[_LISTED_ROUTERS:]:
            say(f"and {len(rows) - _LISTED_ROUTERS:,} more")
    say_notes(result["notes"])
