"""One HTML file that needs nothing else, as labs are offline."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from rig.errors import Refused
from rig.files.atomic import write_atomically
from rig.report.svg.drawing import drawing_of
from rig.report.times import moment, with_times


class Plot(NamedTuple):
    heading: str
    figure: go.Figure
    caption: str


def templates_of(
    package: str, *filters: Callable[..., Any], **named: Callable[..., Any]
) -> jinja2.Environment:
    """Users' text is escaped, and a misspelt name is an error."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(package),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {each.__name__: each for each in (moment, with_times, *filters)} | named
    return environment


def write_page(
    path: Path, template: jinja2.Template, figures: Mapping[str, go.Figure], **facts: Any
) -> None:
    """Replace the file whole or not at all."""
    drawn = {name: figure.to_dict() for name, figure in figures.items()}
    page = template.render(
        facts, figures=drawn, drawing_of=drawing_of, plotly_script=get_plotlyjs()
    )
    try:
        write_atomically(path, page)
    except OSError as error:
        raise Refused(f"{path}: cannot be written: {error.strerror}") from error


def write_plot_page(
    path: Path,
    kind: str,
    title: str,
    lines: Sequence[str],
    plots: Sequence[Plot],
    simulated: bool = False,
) -> None:
    """What a command printed, with its first line as the headline, and then its figures."""
    template = templates_of("rig.report").get_template("plots.html")
    figures = {f"f{number}": plot.figure for number, plot in enumerate(plots)}
    write_page(
        path,
        template,
        figures,
        kind=kind,
        title=title,
        lines=lines,
        plots=plots,
        simulated=simulated,
    )
