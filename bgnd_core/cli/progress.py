"""A solve's progress in words."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bgnd import Progress
from bgnd_core.analysis.wording import at_most_percent, figure
from bgnd_core.command.console import showing_progress


@contextmanager
def solve_progress() -> Iterator[Callable[[Progress], None]]:
    with showing_progress() as show:
        yield lambda progress: show(_described(progress))


def _described(progress: Progress) -> str:
    near = 0 < progress.lower_bound <= progress.cost < 11 * progress.lower_bound
    gap = f", gap {at_most_percent(progress.cost / progress.lower_bound - 1)}" if near else ""
    return f"{progress.stage}: cost {figure(progress.cost)}{gap}"
