"""`configure`, for Python and for the command."""

import os
from typing import Any, Unpack

import attrs

from bgnd_core.command import InputOptions, MeasuredNetwork, read_network, warn, write_folder
from bgnd_core.plugin import InputError, as_count, located, quoted, unknown
from bgnd_routers.configuring.changes import Changes, Process, Values
from bgnd_routers.configuring.targets import Writer
from bgnd_routers.plan_file import PlanSource, read_plan
from bgnd_routers.results import Configuration, RouterCommands
from bgnd_routers.routing import Routing, own_routing

DEFAULT_COLOR = 1000
ORDER = "order.txt"


def configure(
    plan: PlanSource,
    network: Any,
    to: str | os.PathLike[str],
    *,
    output: str | os.PathLike[str] | None = None,
    start: PlanSource | None = None,
    color: int = DEFAULT_COLOR,
    igp: str | None = None,
    instance: str | None = None,
    level: int | None = None,
    area: str | None = None,
    **inputs: Unpack[InputOptions],
) -> Configuration:
    """Write the commands that put a plan into routers, and those that undo them. It connects to no router.

    Args:
        plan: A plan's file or dict, or a table.
        network: The network as it runs now: a link-state database, or whatever else `simulate` takes.
        to: "frr", "iosxr", "junos", or the path of a Jinja template.
        output: The folder to write the files into, if any.
        start: The plan that is deployed now. Only what differs from it is written.
        color: The colour of the policies.
        igp: "isis" or "ospf", where the network does not say.
        instance: The name of the IGP's process.
        level: The level of IS-IS.
        area: The area of OSPF.
        **inputs: The options that read a network, such as `links` and `nodes`.

    Returns:
        Each changing router's commands, in the order in which to apply them.

    Raises:
        InputError: If a file is wrong, something that a command needs is not known, or a router cannot hold the plan.
    """
    writer, color = Writer(to), as_count(color, "--color", most=2**32 - 1)
    if igp not in (None, "isis", "ospf"):
        raise InputError(f"--igp: {unknown('protocol', igp, ['isis', 'ospf'])}")
    process = Process(igp, instance, level if level is None else as_count(level, "--level", most=2), area)
    measured = read_network(network, with_traffic=False, **inputs)
    notes = measured.notes
    before, after = _deployed(start, measured), read_plan(plan, measured, notes)
    _check_metrics(measured, before, after)
    # An overload bit has timers and levels that an undo could not restore, and is never a plan's to choose.
    for node in (before.transit != after.transit).nonzero()[0].tolist():
        bit = "clear" if after.transit[node] else "set"
        warn(
            notes,
            f"The plan has the overload bit of {quoted(measured.network.node_ids[node])} {bit}, but no command does "
            "that.",
        )
    changes, routers = Changes(measured, before, after, process), list[RouterCommands]()
    for router in changes.routers():
        with located(plan if isinstance(plan, str | os.PathLike) else "the plan"):
            doing, undoing = (changes.values(router, undo) | {"color": color} for undo in (False, True))
            with located(f"the router {quoted(measured.network.node_ids[router])}"):
                routers.append(_commands(measured.network.node_ids[router], writer, doing, undoing))
        _warn_of_link_labels(doing, routers[-1], notes)
    if changes.assumed:
        warn(
            notes,
            f"Metrics are written for IS-IS level {level or 2}, since the network does not say; --igp and --level do.",
        )
    steering = writer.target.steering.format(color=color) if any(each["added"] for each in routers) else ""
    if output is not None:
        files = {each["apply_file"]: each["apply"] for each in routers}
        files |= {each["undo_file"]: each["undo"] for each in routers}
        given = [plan, network, start, writer.target.template, inputs.get("nodes"), inputs.get("links")]
        paths = [path for path in given if isinstance(path, str | os.PathLike)]
        for sentence in write_folder(output, files | {ORDER: _order(routers, steering)}, paths):
            warn(notes, sentence)
    return {"to": writer.target.name, "routers": routers, "steering": steering or None, "notes": list(notes)}


def _deployed(start: PlanSource | None, measured: MeasuredNetwork) -> Routing:
    """A database shows the metrics that run now, though never the policies."""
    own = own_routing(measured)
    if start is None:
        return own
    deployed = read_plan(start, measured, measured.notes)
    is_database = any("igp" in each for each in measured.node_attributes)
    return attrs.evolve(own, policies=deployed.policies) if is_database else deployed


def _check_metrics(measured: MeasuredNetwork, before: Routing, after: Routing) -> None:
    are_the_routers = measured.states_metrics and (own_routing(measured).metrics == measured.metrics).all()
    if (before.metrics != after.metrics).any() and not are_the_routers:
        raise InputError(
            f"{measured.name}: the plan changes metrics, but this file does not state the whole ones that the routers "
            "have; "
            "name their column with --metric, or plan with --max-metric-changes 0"
        )


def _commands(name: str, writer: Writer, doing: Values, undoing: Values) -> RouterCommands:
    return {
        "router": name,
        "apply_file": f"{doing['router']}.apply{writer.target.suffix}",
        "undo_file": f"{doing['router']}.undo{writer.target.suffix}",
        "apply": writer.commands(doing),
        "undo": writer.commands(undoing),
        "added": len(doing["added"]),
        "removed": len(doing["removed"]),
        "metrics": len(doing["metrics"]),
    }


def _warn_of_link_labels(doing: Values, commands: RouterCommands, notes: list[str]) -> None:
    segments = (segment for policy in doing["added"] for each in policy["lists"] for segment in each["segments"])
    labels = [
        segment["label"] for segment in segments if segment["kind"] == "link" and isinstance(segment["label"], int)
    ]
    if any(f"label {label}" in commands["apply"] for label in labels):
        warn(
            notes,
            "Link segments are written as today's labels. Make those static, or a router that restarts may choose "
            "others.",
        )


def _order(routers: list[RouterCommands], steering: str) -> str:
    lines = ["# Apply these in turn, and let the IGP converge after each that changes metrics."]
    lines += [each["apply_file"] for each in routers]
    lines += ["", "# To undo the plan, apply these in turn.", *(each["undo_file"] for each in reversed(routers))]
    return "\n".join([*lines, *["", f"# {steering}"] * bool(steering), ""])
