"""Signals that would end the process, turned into something that a solve can finish on."""

import _thread
import enum
import logging
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from bgnd_core.engine.tuning import SAVING

_FAULTS = ("SEGV", "BUS", "FPE", "ILL", "TRAP", "SYS", "EMT")
_HARMLESS = ("CHLD", "CONT", "URG", "WINCH", "INFO", "TSTP", "TTIN", "TTOU")
#: Those that another process sends, that can be caught, and that would end this one.
ENDING_SIGNALS = signal.valid_signals() - {
    getattr(signal, f"SIG{name}", None) for name in ("KILL", "STOP", *_FAULTS, *_HARMLESS)
}


class Manner(enum.Enum):
    """What a signal does, beside being noted."""

    #: It raises `KeyboardInterrupt`, so that what is half done is tidied up.
    AT_ONCE = enum.auto()
    #: It is left to the run's next pause. Ctrl-C once more raises, as does a pause that is long in coming.
    AT_A_PAUSE = enum.auto()
    NOTHING = enum.auto()


class Interruption:
    def __init__(self) -> None:
        #: The first signal that came, or 0.
        self.number = 0
        #: Until there is one, waiting is worth any time.
        self.has_table = False
        self._manner, self._overdue = Manner.AT_ONCE, False

    @contextmanager
    def taken(self, manner: Manner) -> Iterator[None]:
        previous, self._manner = self._manner, manner
        try:
            yield
        finally:
            self._manner = previous

    def hear(self, number: int, _: object) -> None:
        first, self.number = not self.number, self.number or number
        if self._manner is Manner.AT_A_PAUSE and first:
            advice = "; press Ctrl-C again not to wait" * (number == signal.SIGINT)
            logging.getLogger("bgnd").warning("stopping with the best result so far%s", advice)
            if number != signal.SIGINT and hasattr(signal, "pthread_kill"):
                _thread.start_new_thread(self._insist, ())  # A `Thread` takes locks, which a handler must not.
        elif self._manner is Manner.AT_ONCE or (
            self._manner is Manner.AT_A_PAUSE and (number == signal.SIGINT or self._overdue)
        ):
            self._manner = Manner.NOTHING
            raise KeyboardInterrupt

    def _insist(self) -> None:
        """Whoever sent the signal may soon send SIGKILL, and an oracle may never return."""
        while _current is self:
            time.sleep(SAVING.grace_seconds)
            if _current is self and self.has_table and self._manner is Manner.AT_A_PAUSE:
                self._overdue = True
                signal.pthread_kill(threading.main_thread().ident or 0, self.number)


_current: Interruption | None = None


@contextmanager
def listening(numbers: Iterable[int] = (signal.SIGINT,)) -> Iterator[Interruption]:
    """Hear those of the signals that nobody handles or ignores. Inside another such block, share its listener."""
    global _current
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or _current:
        yield _current if on_main_thread and _current else Interruption()
        return
    usual = {number: signal.getsignal(number) for number in numbers}
    usual = {number: each for number, each in usual.items() if each in (signal.SIG_DFL, signal.default_int_handler)}
    _current = Interruption()
    try:
        for number in usual:
            signal.signal(number, _current.hear)
        yield _current
    finally:
        _current = None
        for number, handler in usual.items():
            signal.signal(number, handler)
