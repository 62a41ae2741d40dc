"""A simulation's page, and its sheet of links."""

import csv
import io

import numpy as np

from bgnd_core.command import Page, counted, figure, percent
from bgnd_routers.results import Simulation
from bgnd_routers.simulation.figures import Simulated
from bgnd_routers.simulation.verdict import Table, bottleneck, failure_rows, peak_rows

_MOST_ROWS = 1_000
_FORMULA_STARTS = ("=", "+", "-", "@")
_ASSUMPTIONS = (
    "After a failure the IGP converges on what is left, lists that cannot be followed are dropped, and nothing is "
    "planned anew. Fast reroute, the seconds of convergence, uneven hashing and BGP's choice of exits are left out."
)


def simulation_page(result: Simulation, igp: Simulated, plan: Simulated | None) -> str:
    page = Page(f"bgnd simulate · {extent(igp)}", result["verdict"])
    page.table("peaks", *peak_rows(labelled(igp, plan)))
    add_simulation(page, igp, plan, result["notes"])
    return page.html()


def extent(igp: Simulated) -> str:
    network, matrices = igp.simulator.measured.network, len(igp.simulator.traffic.times)
    counts = counted(int((~network.lans).sum()), "router"), counted(len(network.tails), "directed link")
    return ", ".join([*counts, counted(matrices, "matrix", "matrices"), counted(len(igp.ranked), "failure")])


def labelled(igp: Simulated, plan: Simulated | None) -> dict[str, Simulated]:
    return {"IGP alone": igp} | ({"With the plan": plan} if plan else {})


def add_simulation(page: Page, igp: Simulated, plan: Simulated | None, notes: list[str]) -> None:
    judged, routings, simulator = plan or igp, labelled(igp, plan), igp.simulator
    page.heading("Each link's highest utilisation")
    views = [
        (
            judged.state_name(state) if state else "Nothing lost",
            simulator.lost_links(state),
            [each.outcome.highest[state] for each in routings.values()],
        )
        for state in (0, *judged.ranked)
    ]
    page.maps(simulator.measured.network, list(routings), views, igp.target)
    if judged.ranked:
        page.heading("The failures, worst first")
        page.table("failures", *failure_rows(igp, plan, _MOST_ROWS))
        page.text(f"Click one to see it on the map. Failures shown: {min(len(judged.ranked), _MOST_ROWS):,}.")
    page.heading("The links that need capacity")
    headers, rows = _capacity_rows(igp, plan)
    page.table("capacity", headers, rows) if rows else page.text(
        f"None: every link stays within {percent(igp.target)}."
    )
    if judged.cuts:
        page.heading("What only capacity can mend")
        page.table("cuts", ["Cut"], [[bottleneck(judged, state)] for state in judged.cuts])
    if len(simulator.traffic.times) > 1:
        page.heading("The peak over time")
        lines = {
            f"{label}, after the worst failure": each.outcome.peaks.max(0)
            for label, each in routings.items()
            if judged.ranked
        }
        lines |= {f"{label}, intact": each.outcome.peaks[0] for label, each in routings.items()}
        page.chart("over-time", lines, simulator.traffic.times)
    page.heading("What this assumes")
    page.text(_ASSUMPTIONS)
    page.text(" ".join(notes))


def _capacity_rows(igp: Simulated, plan: Simulated | None) -> Table:
    judged, measured = plan or igp, igp.simulator.measured
    highest = [each.outcome.highest.max(0) for each in (plan, igp) if each]
    unit, needs = f" ({measured.unit})" * bool(measured.unit), np.flatnonzero(np.max(highest, axis=0) > igp.target)
    headers = ["Link", f">Capacity{unit}", ">Highest", f">Needed for {percent(igp.target)}"]
    headers += [">IGP alone: highest", ">Needed"] * bool(plan)
    rows = []
    for link in needs[np.argsort(-highest[0][needs], kind="stable")][:_MOST_ROWS].tolist():
        capacity, cause = float(measured.capacities[link]), judged.cause(link)
        needed = [
            text for each in highest for text in (percent(each[link]), figure(capacity * each[link] / igp.target, 4))
        ]
        rows.append(
            [judged.link_name(link), figure(capacity), *needed, judged.state_name(cause) if cause else "nothing"]
        )
    return [*headers, "After the loss of"], rows


def links_csv(result: Simulation) -> str:
    """The IGP's figures for each link, and then any plan's."""
    rows = [dict(link) for link in result["igp"]["links"]]
    for row, planned in zip(rows, map(dict, result["plan"]["links"] if result["plan"] else ()), strict=False):
        row |= {f"plan_{key}": planned[key] for key in ("intact", "after_failure", "cause", "needed_capacity")}
    text = io.StringIO()
    csv.writer(text).writerows([list(rows[0]), *([_as_text(cell) for cell in row.values()] for row in rows)])
    return text.getvalue()


def _as_text(cell: object) -> object:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip("'").lstrip().startswith(_FORMULA_STARTS) else cell
