"""A report as one HTML page that needs no network and no script.

Each picture is an SVG inside an ``<img>``, where it can neither run nor load anything.
"""

from __future__ import annotations

import os
from base64 import b64encode
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from markovq import __version__
from markovq.atomic import replacing
from markovq.errors import MarkovqError
from markovq.figures.diagrams.drawing import diagram_svg
from markovq.figures.picture_files import check_page_path, plot_svg
from markovq.figures.plots.matrix_plot import matrix_size, plot_matrix
from markovq.figures.plots.sensitivity_plot import bars_size
from markovq.figures.plots.shares_plot import plot_shares
from markovq.progress import task
from markovq.reports import html
from markovq.reports.sections import Part

if TYPE_CHECKING:
    from markovq.chain.chain import Chain
    from markovq.chain.queries.analysis import Analysis
    from markovq.distribution.base import Distribution

_CLEAR_EDGES = 25
"""With more, a diagram's labels begin to crowd, and a heat map reads better."""
_MOST_STATES = 2_000
"""Beyond these, a report leaves out the plots over time, which could take minutes."""
_MOST_BAR_CHARTS = 10
_WIDE = (5.6, 2.6)

_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 52rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.45rem; }
h3 { font-size: 1rem; margin: 1.5rem 0 0.35rem; break-after: avoid; }
h1, h3, p { overflow-wrap: anywhere; }
p { margin: 0.25rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin-top: 0.4rem;
        display: block; overflow-x: auto; }
th, td { padding: 0.15rem 1.2rem 0.15rem 0; vertical-align: top; }
tr { border-bottom: 1px solid #e4e4e4; }
thead tr { border-color: #777; }
th { font-weight: 600; }
tr, figure { break-inside: avoid; }
figure { margin: 0; }
img { max-width: 100%; }
footer { margin-top: 2rem; color: #666; font-size: 0.8rem; }
@page { margin: 18mm; }
@media print {
  body { font-size: 9.5pt; max-width: none; margin: 0; padding: 0; }
  table { display: table; }
  th, td { padding-right: 0.9rem; overflow-wrap: anywhere; }
}
</style>"""


class Picture(NamedTuple):
    title: str
    svg: Callable[[], str]


def write_page(
    path: str | os.PathLike[str], title: str, parts: Iterable[Part], pictures: Sequence[Picture]
) -> None:
    """Write the page whole, or not at all."""
    check_page_path(path)
    heading = html.literal(title)
    lines = [
        f"{_HEAD}\n<title>{heading}</title>\n</head>\n<body>\n<h1>{heading}</h1>",
        report_html(parts, pictures),
        f"<footer>Made by markovq {__version__}.</footer>\n</body>\n</html>\n",
    ]
    with replacing(path) as scratch:
        scratch.write_text("\n".join(lines), encoding="utf-8", newline="\n")


def report_html(parts: Iterable[Part], pictures: Sequence[Picture]) -> str:
    """Return the tables and the pictures as a block, for a page or a notebook.

    `parts` is read after the pictures are made, so a generator can add their warnings.
    """
    with task(f"Making {len(pictures)} pictures for the report"):
        return html.fragment(parts, "".join(map(_figure, pictures)))


def _figure(picture: Picture) -> str:
    title = html.literal(picture.title)
    try:
        data = b64encode(picture.svg().encode()).decode()
        body = f'<img alt="{title}" src="data:image/svg+xml;base64,{data}">'
    except MarkovqError as error:  # one picture must not cost the rest of the report
        body = f"<p>This picture is left out. {html.literal(str(error))}</p>"
    return f"<figure><h3>{title}</h3>{body}</figure>\n"


def analysis_pictures(analysis: Analysis) -> list[Picture]:
    """Return the pictures of a chain's report: the chain, its shares, and its time to absorb."""
    chain, start, given = analysis.chain, analysis.start, analysis.given
    pictures = [chain_picture(chain)]
    for found in analysis._sensitivities[:_MOST_BAR_CHARTS] if chain.kind != "symbolic" else ():
        bars = partial(plot_svg, found.plot, bars_size(len(found)))
        pictures.append(Picture(f"What moves the {found.quantity}{analysis._stopping}", bars))
    if chain.kind == "symbolic" or len(chain) > _MOST_STATES:
        return pictures
    upto = float(max(analysis.times, default=0)) or None

    def shares() -> str:
        return plot_svg(lambda ax: plot_shares(chain, ax, start=start, upto=upto), _WIDE)

    of_all = ", of all runs" * (given is not None)
    pictures.append(Picture(f"The share of each state{of_all}{analysis._stopping}", shares))
    if len(chain.absorbing_states):
        title = "The time to absorption" + ", given the outcome" * (given is not None)
        title += analysis._stopping
        pictures.append(time_picture(title, chain.absorption_time(start, given), mean=True))
    return pictures


def chain_picture(chain: Chain) -> Picture:
    """Return the diagram of a chain with few edges, and else its heat map."""
    if max(len(chain.edges), len(chain)) <= _CLEAR_EDGES or chain.kind == "symbolic":
        return Picture("The chain", lambda: diagram_svg(chain))
    return Picture(
        "The transition matrix",
        lambda: plot_svg(lambda ax: plot_matrix(chain, ax), matrix_size(chain)),
    )


def time_picture(title: str, time: Distribution, **options: Any) -> Picture:
    """Return a plot of a distribution, with the options of `plot`."""
    return Picture(title, lambda: plot_svg(lambda ax: time.plot(ax, **options), _WIDE))
