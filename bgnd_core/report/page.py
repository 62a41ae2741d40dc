"""A page that any command can put together from the report's pieces."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bgnd_core.analysis.wording import figure
from bgnd_core.model.arrays import Floats, Ints
from bgnd_core.model.network import Network
from bgnd_core.report.charts import curve_chart, series_chart
from bgnd_core.report.maps import changing_drawing
from bgnd_core.report.rendering import rendered


class Page:
    """One HTML file that works offline. Its pieces follow in the order of the calls, and all text is escaped.

    Args:
        title: For the browser's tab, and the line above the verdict.
        verdict: The answer. Its first sentence is the page's heading.
    """

    def __init__(self, title: str, verdict: Sequence[str]) -> None:
        self._title, self._verdict, self._pieces = title, verdict, list[dict[str, Any]]()

    def heading(self, text: str) -> None:
        """Start a section.

        Args:
            text: Its heading.
        """
        self._pieces.append({"kind": "heading", "text": text})

    def text(self, text: str) -> None:
        """Add a remark in small print.

        Args:
            text: One paragraph.
        """
        self._pieces.append({"kind": "text", "text": text})

    def table(self, name: str, headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Add a table. A row whose first cell is the label of one of the maps' views chooses that view when clicked.

        Args:
            name: Its id in the page.
            headers: A column whose header starts with ">" is aligned to the right.
            rows: Their cells may be text or numbers.
        """
        cells = [[figure(cell) if isinstance(cell, float) else str(cell) for cell in row] for row in rows]
        self._pieces.append({"kind": "table", "name": name, "headers": headers, "rows": cells})

    def chart(
        self, name: str, lines: Mapping[str, ArrayLike], along: Sequence[str] | Floats, percent: bool = True
    ) -> None:
        """Add a line chart.

        Args:
            name: Its id in the page.
            lines: The values of up to four lines, by their labels. NaN is for no value.
            along: What the values are at: evenly spaced names, such as times; or an array of rising numbers.
            percent: Whether the values are utilisations.
        """
        values = {f"line-{number}": np.asarray(each, float) for number, each in enumerate(lines.values())}
        if isinstance(along, np.ndarray):
            data = curve_chart(values, along, percent)
        else:
            data = series_chart({key: [each] for key, each in values.items()}, along, percent)
        labels = dict(zip(values, lines, strict=True))
        self._pieces.append({"kind": "chart", "name": name, "data": data, "labels": labels, "points": len(along)})

    def maps(
        self, network: Network, titles: Sequence[str], views: Sequence[tuple[str, Ints, Sequence[Floats]]], full: float
    ) -> None:
        """Add maps of utilisation side by side, with a list from which the reader chooses a view. A page has one such.

        Args:
            network: What is drawn. Nodes without positions are laid out.
            titles: One for each map.
            views: For each choice: its label, the links that are lost in it, and each map's utilisation of every link.
                Of very many, only the first are kept.
            full: Links above this utilisation are drawn in red.
        """
        self._pieces.append({"kind": "maps", "titles": titles, "drawing": changing_drawing(network, views, full)})

    def html(self) -> str:
        """The whole page.

        Returns:
            Its text, for `write_file`.
        """
        return rendered("page.html.jinja", {}, title=self._title, verdict=self._verdict, pieces=self._pieces)
