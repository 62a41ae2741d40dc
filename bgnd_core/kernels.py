"""The `kernel` decorator: numba, but imported on first use and cached safely."""

import copy
import dis
import functools
import logging
import threading
import types
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

#: Widens an array's element in a kernel. numba's own `int` keeps it narrow or unsigned, and compiles callees again.
wide = cast(Callable[[Any], int], np.int64)

#: An index that is never negative, so that a kernel need not check it for wrapping round.
unsigned = cast(Callable[[Any], int], np.uint32)

_building = threading.RLock()
_unwritable = threading.Event()


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, as a serial numba function that releases the GIL.

    It may call other kernels, in any module, by their plain names. It may not call itself. The values that it reads
    from outside are fixed at its first use.

    Args:
        function: Code that numba can compile without Python objects.

    Returns:
        A function with the same parameters, which Python and other kernels can call.
    """
    return cast(Function, _Kernel(function, _nrt=True))


def routine(function: Function) -> Function:
    """A kernel that neither creates nor returns an array, and so need not count references to those it is given.

    Args:
        function: As for `kernel`. It may write into the arrays that it is given.

    Returns:
        A function with the same parameters, which Python and other kernels can call.
    """
    return cast(Function, _Kernel(function, _nrt=False))


def vectorised(function: Function) -> Function:
    """A routine whose sums may be taken in any order, so that several terms are added at once.

    Args:
        function: As for `routine`. The last digits of its results may differ from one machine to another.

    Returns:
        A function with the same parameters, which Python and other kernels can call.
    """
    return cast(Function, _Kernel(function, _nrt=False, fastmath={"reassoc", "contract", "nsz"}))


def inline(function: Function) -> Function:
    """A small routine that is copied into the kernels that call it.

    Args:
        function: As for `routine`.

    Returns:
        A function with the same parameters, which Python and other kernels can call.
    """
    return cast(Function, _Kernel(function, _nrt=False, forceinline=True))


def allocator(function: Function) -> Function:
    """A kernel that mostly makes arrays, which numba is slow to compile. Called from Python, it runs as it stands."""
    made = _Kernel(function, _nrt=True)
    made._entry = function
    return cast(Function, made)


class _Linked(NamedTuple):
    """What a kernel sees outside itself, with its callees compiled. Without a fingerprint it is not cached."""

    scope: dict[str, Any]
    defaults: tuple[Any, ...] | None
    cells: tuple[types.CellType, ...]
    fingerprint: str | None


class _Kernel:
    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._options = options | {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        self._entry: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if self._entry is None:
            with _building:
                self._entry = self._entry or self._build(from_python=True)
        return self._entry(*arguments, **keywords)

    def __reduce__(self) -> str:
        return self._function.__qualname__

    @functools.cached_property
    def _callee(self) -> Callable[..., Any]:
        """The code that unpacks Python's arguments takes longer to compile than most kernels, so a callee has none."""
        return self._build(from_python=False)

    def _build(self, from_python: bool) -> Callable[..., Any]:
        from bgnd_core.kernel_cache import KernelCache

        function, (scope, defaults, cells, mark) = self._function, self._linked
        linked = types.FunctionType(function.__code__, scope, function.__name__, defaults, cells)
        # The compiled symbol has this name, and kernels from different runs are linked by it.
        suffix = f"_{mark or 'uncached'}{'' if from_python else '_callee'}"
        linked.__qualname__ = function.__qualname__ + suffix
        njit = functools.partial(_numba().njit, linked, no_cpython_wrapper=not from_python, **self._options)
        try:
            dispatcher = njit(cache=mark is not None)
        except RuntimeError:  # No folder is writable, so every run compiles.
            _unwritable.set()
            return njit(cache=False)
        if mark and hasattr(dispatcher, "_cache"):  # It has none under NUMBA_DISABLE_JIT.
            dispatcher._cache = KernelCache(dispatcher._cache, function.__name__.strip("<>") + suffix)
        return dispatcher

    @functools.cached_property
    def _linked(self) -> _Linked:
        """The fingerprint is of the code and values in memory, since their files may have changed since."""
        from bgnd_core.kernel_cache import Opaque, fingerprint

        function, code = self._function, self._function.__code__
        marks: list[str] = []
        opaque: list[str] = []

        def fixed(name: str, value: Any) -> Any:
            try:
                marks.append(name + fingerprint(value))
            except Opaque:
                opaque.append(name)
                return value
            # Another signature may be compiled much later, and must see what was fingerprinted.
            return copy.deepcopy(value) if isinstance(value, tuple | np.ndarray) else value

        scope = dict(function.__globals__)
        for name in dict.fromkeys(name for each in _with_nested(code) for name in each.co_names if name in scope):
            if isinstance(callee := scope[name], _Kernel):
                scope[name] = callee._callee
                fixed(name, callee._linked.fingerprint or callee)
            else:
                scope[name] = fixed(name, scope[name])
        opaque[:] = [name for name in opaque if _reads_global(code, name)]  # The others name only attributes.
        enclosed = zip(code.co_freevars, function.__closure__ or (), strict=True)
        cells = tuple(types.CellType(fixed(name, cell.cell_contents)) for name, cell in enclosed)
        defaults = fixed("its defaults", function.__defaults__)
        fixed("its code", (function.__module__, function.__qualname__, code, *self._options.items()))
        if opaque:
            message = "The kernel %s is compiled in every run, since the cache cannot watch %s for changes."
            logging.getLogger("bgnd").info(message, function.__qualname__, ", ".join(opaque))
        return _Linked(scope, defaults, cells, None if opaque else fingerprint(tuple(marks)))


def _with_nested(code: types.CodeType) -> list[types.CodeType]:
    nested = [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
    return [code, *(each for inner in nested for each in _with_nested(inner))]


def _reads_global(code: types.CodeType, name: str) -> bool:
    steps = (step for each in _with_nested(code) for step in dis.get_instructions(each))
    return any(step.opname == "LOAD_GLOBAL" and step.argval == name for step in steps)


@functools.cache
def _numba() -> Any:
    import numba
    from numba.core import entrypoints, event

    # numba looks for its extensions once, and any package's damaged metadata would fail that call.
    with suppress(Exception):
        entrypoints.init_all()
    methods = {"on_start": lambda *_: _announce_compiling(), "on_end": lambda *_: None}
    event.register("numba:compile", type("Announcer", (event.Listener,), methods)())
    return numba


@functools.cache
def _announce_compiling() -> None:
    later = "set NUMBA_CACHE_DIR to a writable folder to keep them" if _unwritable.is_set() else "later runs reuse them"
    logging.getLogger("bgnd").info("Compiling kernels for this machine; %s.", later)
