"""JSON for people to read and compare."""

import json
import re
from typing import Any

# JSON allows these unescaped, but UTF-8 or a careful parser does not.
_UNWRITABLE = re.compile("[\ud800-\udfff\ufffe\uffff]")


def json_text(value: Any, indent: int | None = None) -> str:
    """Names keep their own letters."""
    return _UNWRITABLE.sub(
        lambda match: f"\\u{ord(match[0]):04x}", json.dumps(value, ensure_ascii=False, indent=indent)
    )


def plan_text(document: dict[str, Any]) -> str:
    """A line for each key and for each policy, so that two plans can be compared by `diff`."""
    policies = ",".join(f"\n  {json_text(policy)}" for policy in document["policies"])
    lines = [f"{json_text(key)}: {json_text(value)}" for key, value in document.items() if key != "policies"]
    return "{" + ",\n ".join([*lines, f'"policies": [{policies}]']) + "}\n"
