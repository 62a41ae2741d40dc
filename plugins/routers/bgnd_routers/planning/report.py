"""A plan's page."""

from itertools import islice

import numpy as np

from bgnd_core.command import Page, percent
from bgnd_routers.planning.verdict import Planned, change_rows, curve_rows, peak_table
from bgnd_routers.results import Planning
from bgnd_routers.simulation.report import add_simulation, extent

_MOST_ROWS = 1_000


def plan_page(result: Planning, planned: Planned) -> str:
    page, weight = (
        Page(f"bgnd plan · {extent(planned.learnt.igp)}", result["verdict"]),
        planned.archive.task.failure_weight,
    )
    page.table("peaks", *peak_table(planned))
    if len(curve := result["curve"]) > 1:
        page.heading("What each number of changes buys")
        lines = {"Objective": [point["objective"] for point in curve], "Proven bound": [planned.bound] * len(curve)}
        page.chart("curve", lines, np.array([float(point["changes"]) for point in curve]))
        page.table("points", *curve_rows(planned, _MOST_ROWS))
        after = f", and {percent(weight)} of that after the worst failure" * bool(weight)
        page.text(f"The objective is {percent(1 - weight)} of the mean intact peak{after}, on the learnt traffic.")
    if result["changes"]:
        page.heading("What to change")
        page.table("changes", ["Router", "Change", "To"], islice(change_rows(planned), _MOST_ROWS))
        page.text(f"Changes shown: {min(result['changes'], _MOST_ROWS):,} of {result['changes']:,}.")
    if planned.held_out:
        page.text("All that follows is for the held-out traffic.")
    add_simulation(page, *planned.tested, result["notes"])
    return page.html()
