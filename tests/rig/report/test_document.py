import re
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from analysis.life.data import LifeData
from analysis.life.design import Term
from rig.cli.main import app
from rig.errors import Refused
from rig.report.document import write_report
from rig.results.fitting.options import FitOptions
from rig.results.fitting.study import study
from tests.analysis.lives import lives, paper_test
from tests.rig.report.pages import text_of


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
    assert page.count('<div class="static">') == page.count("<figure>") == 5
    assert "simulated run" not in page.lower()
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (LifeData.from_rows([]), "Not estimable: no unit has any age"),
        (paper_test(1), "Not estimable: no unit has failed"),
        (paper_test(100), "not estimable, and the bound rests on survivors"),
        (lives({160: "30, 31+ x9", 130: "20, 31+ x9"}), "Too early to say, as only 2 units"),
    ],
)
def test_without_an_estimate_it_says_why(report, data, why):
    page = report(data=data)
    assert why in text_of(page).split("In use")[0]
    assert " eV (90 % interval" not in page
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


def test_stresses_lots_and_modes_have_tables_and_their_names_stay_text(tmp_path):
    name, data = "<b>$x$%{y}</script>", paper_test()
    data = replace(
        data,
        lot=np.resize([name, "W2"], 45),
        mode=np.resize([name, "open", "open"], 45),
        stresses={name: np.resize([1.0, 1, 2, 2], 45)},
    )
    result = study(data, FitOptions(terms=(Term(name, 1),), by=name))
    write_report(tmp_path / "r.html", result, title="Test")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<b>" not in re.sub(r"(?s)<script>.*?</script>", "", page, count=1)
    first, rest = text_of(page).split("The life model")
    for said in (f"{name} logarithm 1", f"{result.bound.lot} (lowest bound)", "(leads in use)"):
        assert said in rest
    assert f"Life against {name}" in rest
    # One law for both modes would promise more than the bound does.
    assert "Failed after 25 years" not in first + rest


def test_a_life_in_cycles_has_no_time_or_temperature(tmp_path):
    data = replace(lives({0: "100, 180, 250, 300, 420+ x3"}), temperature_c=np.full(5, np.nan))
    write_report(tmp_path / "r.html", study(data, FitOptions(age_unit="cycles")), title="Test")
    text = text_of((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert "Cycles under stress" in text
    assert re.findall(r"(?i)\b(?:h(?!\()|hours|years|warranty|temperatures?|nan)\b|°C", text) == []


def test_page_one_says_that_the_headline_model_fits_worse(reference_data, tmp_path):
    table, page = reference_data / "life/layouts/JEP118.csv", tmp_path / "r.html"
    words = ["fit", str(table), "--use-c", "125", "--report", str(page)]
    CliRunner().invoke(app, words, catch_exceptions=False)
    first = text_of(page.read_text(encoding="utf-8")).split("The life model")[0]
    assert "This Arrhenius-Weibull model fits worse" in first and "equally well" not in first
