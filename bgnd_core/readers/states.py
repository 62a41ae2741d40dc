"""The words in which inventories and routers say that something is in service, or is not."""

import re

_OPEN = "up active open enabled enable inservice is live connected online operational ok on running existing production"
_CLOSED = (
    "down inactive closed disabled disable outofservice oos shutdown shut failed planned decommissioned "
    "decommissioning "
    "offline off lowerlayerdown notpresent dormant testing admindown administrativelydown notconnect notconnected "
    "disconnected errdisabled provisioning deprovisioning retired proposed underconstruction removed deleted"
)
_STATES = dict.fromkeys(_OPEN.split(), True) | dict.fromkeys(_CLOSED.split(), False)
_NUMBERED_WORD = re.compile(r"(.*\D)\(\d\)")


def state_of(word: str) -> bool | None:
    """Whether a word, such as `Active`, `down(2)` or `up/down`, says that a link is open. None if it is unknown."""
    word = numbered[1] if (numbered := _NUMBERED_WORD.fullmatch(word)) else word
    states = {_STATES.get(re.sub(r"[\W_]", "", part.casefold())) for part in word.split("/")}
    return False if False in states else None if None in states else True
