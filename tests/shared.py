"""The public networks and independent tools in `../shared`, beside the checkout. Tests skip where it is absent."""

import functools
import importlib.util
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
DATA = SHARED / "data"

needs_shared = pytest.mark.skipif(not DATA.is_dir(), reason="needs the data and tools in ../shared")


@functools.cache
def tool(name):
    spec = importlib.util.spec_from_file_location(name, SHARED / "tools" / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def made(network, agents, exponent=2, problem="routing"):
    return tool("make_instance").make_instance(problem, network, agents, 4, exponent)


def abilene_halves(learnt):
    """The measured day's matrices from the hours that `learnt` accepts, and the rest."""
    day = sorted(DATA.glob("sndlib/abilene-5min-*/*.xml"))
    return ([path for path in day if learnt(int(path.stem[-4:-2])) == side] for side in (True, False))


def tntp(name, kind="net"):
    return next(DATA.glob(f"tntp/*/{name}_{kind}.tntp"))


def repetita(name):
    """A network of REPETITA's with its first matrix, as the arguments `source` and `demand`."""
    source, demand = (min(DATA.glob(f"**/repetita/{name}*.{kind}*")) for kind in ("graph", "demands"))
    return {"source": source, "demand": demand}
