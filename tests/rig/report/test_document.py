import re

import pytest

from analysis.life.data import LifeData
from rig.errors import Refused
from rig.report.document import write_report
from rig.results.options import FitOptions
from rig.results.study import study
from tests.analysis.lives import paper_test


@pytest.fixture(scope="module")
def usual():
    return study(paper_test(), FitOptions())


@pytest.fixture
def report(tmp_path, usual):
    """Writes a report, and returns it without plotly's own script."""

    def report(data=None, title="Test", **change):
        path = tmp_path / "report.html"
        write_report(path, study(data, FitOptions()) if data else usual, title=title, **change)
        page = path.read_text(encoding="utf-8")
        start = page.index("<script>")
        end = page.index("</script>", start)
        assert "plotly.js" in page[start:end]
        return page[:start] + page[end:]

    return report


def test_it_leads_with_the_lower_bound_and_loads_nothing(report, tmp_path):
    page = report()
    assert re.search(r'<h2>Result</h2>\s.*\s+<p class="headline">5 % life at 80 °C.*: at l', page)
    assert "one thermal mechanism, in this package" in page
    assert re.findall(r'(?:src|href)="(.*?)"', page) == ["data:,"]
    assert page.count('<div class="still">') == page.count("<figure>") == 5
    assert "simulated run" not in page.lower()
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


@pytest.mark.parametrize("data", [LifeData.from_rows([]), paper_test(1), paper_test(100)])
def test_without_an_estimate_it_says_why(report, data):
    page = report(data=data)
    assert '<p class="headline">Not estimable: ' in page
    assert "Quote that bound" not in page


def test_users_text_stays_text(report):
    name = "<b>$x$%{y}</script>"
    page = report(title=name, data=paper_test(names=[name, "B", "C"]), notes=[name])
    assert "<b>" not in page
    assert page.count("&lt;b&gt;$x$%{y}&lt;/script&gt;") == 6  # the legends have it too
    assert r"\u0026lt;b\u0026gt;\u0026#36;x\u0026#36;\u0026#37;{y}" in page


def test_a_failed_write_is_refused_and_leaves_nothing(report, tmp_path):
    (tmp_path / "report.html").mkdir()
    with pytest.raises(Refused, match=r"report\.html: cannot be written"):
        report()
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
