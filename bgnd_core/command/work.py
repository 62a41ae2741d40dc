"""Long work: on threads, and with a safe stop."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from bgnd_core.engine.interruption import Manner, listening
from bgnd_core.plugin.choice import make_executor
from bgnd_core.plugin.executor import Executor


@contextmanager
def safe_stop() -> Iterator[Callable[[], bool]]:
    """Inside, Ctrl-C only asks the work to stop; a second one does not wait. In a command, so does SIGTERM.

    The command then ends with the signal's exit status, once it has saved and printed what it has.

    Yields:
        A function that says whether a stop has been asked for.
    """
    with listening() as interruption, interruption.taken(Manner.AT_A_PAUSE):
        interruption.has_table = False
        yield lambda: bool(interruption.number)


@contextmanager
def worker_threads(workers: int | None) -> Iterator[Executor]:
    """Threads for kernels to run on. Meanwhile, numpy's products keep to the thread that calls them.

    Args:
        workers: How many; None for one a core.

    Yields:
        The standard executor.

    Raises:
        InputError: If `workers` is out of range.
    """
    from threadpoolctl import threadpool_limits

    with closing(make_executor("threads", workers)) as threads, threadpool_limits(1, user_api="blas"):
        yield threads
