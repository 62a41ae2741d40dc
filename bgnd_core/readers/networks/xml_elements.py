"""Reading XML as a stream of small trees, with line numbers and without entities."""

import re
from collections.abc import Collection, Iterator
from typing import Any
from xml.parsers import expat

import attrs

from bgnd_core import limits
from bgnd_core.errors import InputError
from bgnd_core.files.text import HEAD
from bgnd_core.model.json_values import too_deep
from bgnd_core.readers.words import check_graph_size, on_line

_CHUNK = 2**18
_ROOT = re.compile(r"<(?:[\w.-]+:)?([A-Za-z][\w.-]*)")
_COMMENT = re.compile(r"<!--.*?(-->|$)", re.DOTALL)
_OPENING = re.compile(r"<(?:!--.*?(?:-->|$)|!\[CDATA\[.*?(?:]]>|$)|(?P<node>node)\s|(?P<link>edge|link)\s)", re.DOTALL)
_CUT_SHORT = (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)


@attrs.define
class Element:
    """Tags have lost their namespace prefixes."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = attrs.field(factory=list)
    parts: list[str] = attrs.field(factory=list)

    @property
    def text(self) -> str:
        return "".join(self.parts).strip()

    def find(self, tag: str) -> "Element | None":
        found = [child for child in self.children if child.tag == tag]
        if len(found) > 1:
            raise InputError(f"<{self.tag}> has more than one <{tag}>")
        return found[0] if found else None

    def text_of(self, tag: str) -> str:
        child = self.find(tag)
        if child is None or not child.text:
            raise InputError(f"<{self.tag}> lacks <{tag}>")
        return child.text

    def attribute(self, name: str) -> str:
        if not self.attributes.get(name, "").strip():
            raise InputError(f"<{self.tag}> lacks the attribute {name!r}")
        return self.attributes[name].strip()


def root_tag(text: str) -> str | None:
    head = _COMMENT.sub("", text[:HEAD]).lstrip()
    root = _ROOT.search(head) if head.startswith("<") else None
    return root[1] if root else None


def elements(text: str, whole_tags: Collection[str]) -> Iterator[Element]:
    """Each element with one of `whole_tags`, with all inside it; and each element outside those, bare."""
    check_graph_size(text, _OPENING)
    parser, ready = expat.ParserCreate(), list[Element]()
    unclosed: list[Element] = []
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.NESTING:
            raise too_deep()
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber)
        if unclosed:
            unclosed[-1].children.append(element)
        (unclosed if unclosed or element.tag in whole_tags else ready).append(element)

    def end(_: str) -> None:
        nonlocal depth
        depth -= 1
        if len(unclosed) == 1:
            ready.append(unclosed[0])
        del unclosed[-1:]

    def characters(data: str) -> None:
        if unclosed:
            unclosed[-1].parts.append(data)

    def doctype(_: str, system: str | None, public: str | None, internal: Any) -> None:
        if system or public or internal:
            raise InputError("XML entities and external references are refused; delete the DOCTYPE")

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, doctype
    # Blank lines before the declaration are harmless, though XML forbids them: keep them, and drop it.
    first = text.find("<", 0, HEAD)
    if first > 0 and text[:first].isspace() and text.startswith("<?xml", first):
        text = text[:first] + text[text.find(">", first) + 1 :]
    for offset in range(0, len(text), _CHUNK):
        try:
            parser.Parse(text[offset : offset + _CHUNK], offset + _CHUNK >= len(text))
        except expat.ExpatError as error:
            reason = expat.ErrorString(error.code)
            cause = (
                "the XML ends too soon; is the file truncated?" if reason in _CUT_SHORT else f"not valid XML: {reason}"
            )
            raise on_line(error.lineno, cause) from None
        except InputError as error:
            raise on_line(parser.CurrentLineNumber, error) from None
        yield from ready
        ready.clear()
