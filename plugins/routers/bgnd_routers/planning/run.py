"""What every stage of the planner shares: its effort, its random numbers, and when to stop."""

import time
from collections.abc import Callable
from typing import Literal

import attrs
import numpy as np


class Stop(Exception):
    """The time is up, or a signal has come."""


@attrs.define
class Run:
    effort: float
    random: np.random.Generator
    #: By `time.monotonic`.
    deadline: float
    is_interrupted: Callable[[], bool]
    progress: Callable[[str], None] | None
    stopped: Literal["time-limit", "interrupted"] | None = None

    def pause(self, words: str = "") -> None:
        """Raises `Stop` if the work must end here."""
        if self.progress and words:
            self.progress(words)
        if self.is_interrupted() or time.monotonic() > self.deadline:
            self.stopped = "interrupted" if self.is_interrupted() else "time-limit"
            raise Stop
