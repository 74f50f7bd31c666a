"""The figures that a reader sees with scripts off."""

import re
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

from rig.report.figures.field import lcoe_plot
from rig.report.figures.style import COOL, HOT, add_line, add_points, log_axis, new_figure
from rig.report.page import Plot, write_plot_page


@pytest.fixture
def drawn(tmp_path):
    def drawn(figure):
        write_plot_page(tmp_path / "p.html", "Kind", "Title", ["Line"], [Plot("One", figure, "")])
        page = (tmp_path / "p.html").read_text(encoding="utf-8")
        return ElementTree.fromstring(re.search(r'(?s)<div class="static">.*?</div>', page)[0])

    return drawn


def tick(svg, label, along):
    return float(next(text for text in svg.iter("text") if text.text == label).get(along))


def numbers(svg, **look):
    (path,) = (p for p in svg.iterfind("svg/svg/path") if look.items() <= p.attrib.items())
    return [float(number) for number in re.findall(r"-?[\d.]+", path.get("d"))]


def test_marks_stand_at_their_ticks_on_a_log_and_a_linear_axis(drawn):
    figure = new_figure("Hours", "Volts")
    add_line(figure, [10, 0, 1000], [2, 3, 6], HOT, name="Fit")
    add_points(figure, 100, 4, COOL, name="Seen")
    svg = drawn(figure.update_layout(xaxis=log_axis(10, 1000)))
    x, y = (lambda label: tick(svg, label, "x")), (lambda label: tick(svg, label, "y"))
    assert numbers(svg, stroke=HOT) == [x("10"), y("2"), x("1,000"), y("6")]
    assert numbers(svg, fill=COOL)[:2] == pytest.approx([x("100"), y("4")], abs=0.5)
    assert x("10") < x("100") and y("6") < y("2")
    assert "".join(svg.find("p").itertext()).split() == ["Fit", "Seen"]


@pytest.mark.parametrize(
    ("end", "label"),
    [("03-01T00:00:20", "00:00:10"), ("03-01T20:00", "03-01 12:00"), ("03-05", "2027-03-03")],
)
def test_times_are_labelled_as_finely_as_their_span_needs(drawn, end, label):
    figure = new_figure("Time", "°C")
    line = {"color": HOT, "width": 1}
    figure.add_scatter(x=["2027-03-01", f"2027-{end}"], y=[25, 25], mode="lines", line=line)
    svg = drawn(figure.update_layout(xaxis={"type": "date"}))
    start, _, end, _ = numbers(svg, stroke=HOT)
    assert np.interp(tick(svg, label, "x"), [start, end], [0, 1]) == pytest.approx(0.55, abs=0.06)


def test_bars_reach_their_costs_under_their_designs_own_names(drawn):
    cases = [
        SimpleNamespace(design=name, lcoe_per_kwh=c) for name, c in (("<b>$", 0.1), ("B", 0.04))
    ]
    svg = drawn(lcoe_plot(SimpleNamespace(cases=cases, by_scenario=lambda: {"now": cases})).figure)
    first, second = np.reshape(numbers(svg, fill=COOL), (2, 5))
    assert [first[2], second[2]] == [tick(svg, label, "x") for label in ("0.1", "0.04")]
    assert first[1] < tick(svg, "<b>$", "y") < first[3] < second[1]
