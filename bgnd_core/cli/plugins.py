"""`bgnd plugins`."""

import bgnd
from bgnd_core.command.console import say, say_json
from bgnd_core.command.options import AsJson


def plugins(as_json: AsJson = False) -> None:
    found = bgnd.plugins()
    if as_json:
        say_json(found)
        return
    for plugin in found:
        status = "" if plugin["status"] == "loaded" else f": {plugin['status']}"
        say(f"{plugin['name']} ({plugin['distribution']} {plugin['version']}){status}")
        for kind, names in plugin["provides"].items():
            say(f"    {kind}: {', '.join(names)}")
        for fault in plugin["faults"]:
            say(f"    fault: {fault}")
