"""The bound from all paths at once: published sets, a short test, and every view of a run."""

import json
import math
import re
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest

from benchmarks.degradation import thinned
from benchmarks.population import Case
from rig.errors import Refused
from rig.plan.load import parse_setup
from rig.results.fitting.bound import find_bound
from rig.results.units.lives import lives_to_fit
from rig.store.states import UnitState
from tests.analysis.lives import stress
from tests.rig.cli.test_field import weather
from tests.rig.lab import Lab, edited
from tests.rig.report.pages import text_of
from tests.rig.results.test_lives import altrig
from tests.rig.web.conftest import _serving

SHORT = ("--threshold", 0.8, "--use-c", 50)
NO_FIGURES = dict.fromkeys(("quantile_h", "quantile_lower_h", "activation_energy_ev"))


def answer(*words):
    return json.loads(altrig(*words, "--json"))


@pytest.fixture
def published(reference_data):
    def fitted(name, *words):
        folder = reference_data / "models"
        given = json.loads((folder / "expected.json").read_text())["degradation"][name]
        use = "--use-c", given.get("use", {}).get("temperature_c", 80)
        table = folder / given["file"]
        return given, answer("degradation", table, *use, "--fraction", given["fraction"], *words)

    return fitted


@pytest.fixture
def table(tmp_path):
    def written(case, edit=lambda text: text):
        (tmp_path / "paths.csv").write_text(edit(case.table(1)), encoding="utf-8")
        return tmp_path / "paths.csv"

    return written


def test_the_lasers_give_the_reference_fit(published):
    given, found = published("lasers_lognormal_rate", "--threshold", 1.1)
    population = found["population"]
    assert population["quantile_h"] == pytest.approx(given["quantile_h"], rel=1e-4)
    assert population["sigma"] == pytest.approx(given["sd_ln_rate"], rel=1e-4)
    assert population["activation_energy_ev"] is None
    assert found["fit"]["bound"]["lower_h"] == population["quantile_lower_h"] < given["quantile_h"]


def test_device_b_is_matched_before_its_paths_level_off(published):
    given, found = published("device_b_all_rows", "--threshold", 10**-0.03)
    fixed, population = given["fixed"], found["population"]
    covariance = [[given["var_b1"], given["cov"]], [given["cov"], given["var_b2"]]]
    rng = np.random.default_rng(0)
    rate, end_db = np.exp(rng.multivariate_normal([fixed["b1"], fixed["b2"]], covariance, 10**5)).T
    lives_h = -np.log1p(-0.3 / end_db) / rate * math.exp(fixed["ea"] * (stress(80) - stress(195)))
    assert population["activation_energy_ev"] == pytest.approx(fixed["ea"], abs=given["se_ea"])
    assert population["quantile_h"] == pytest.approx(np.quantile(lives_h, 0.1), rel=0.15)
    assert population["quantile_lower_h"] < np.quantile(lives_h, 0.1)


def test_device_b_levels_off_by_its_own_threshold_and_keeps_the_bound_of_its_lives(published):
    given, found = published("device_b_all_rows", "--threshold", 10**-0.05)
    fit = found["fit"]
    assert found["population"] == NO_FIGURES and "level off" in " ".join(fit["bound"]["doubts"])
    assert fit["slope"] == pytest.approx(given["fixed"]["ea"], abs=given["se_ea"])
    assert fit["bound"]["lower_h"] < given["quantile_h"] < fit["use"]["quantile_interval_h"][1]


@pytest.mark.parametrize("path", ["t", "sqrt-t", "power"])
def test_the_resistors_raise_a_doubt_about_the_path(published, path):
    _, found = published("resistors", "--threshold", 1.05, "--path", path)
    bound = found["fit"]["bound"]
    assert found["population"] == NO_FIGURES and bound["lower_h"]
    assert "the path's form differs between the levels" in " ".join(bound["doubts"])


def test_a_short_test_in_which_nothing_crosses_gives_a_bound(table, tmp_path):
    case = Case()
    found = answer("degradation", table(case), *SHORT)
    population, bound = found["population"], found["fit"]["bound"]
    assert (found["seen"], found["fit"]["status"]) == (0, "not-estimable")
    assert (bound["lower_h"], bound["method"]) == (population["quantile_lower_h"], "bootstrap")
    assert case.true_h / 3 < bound["lower_h"] < case.true_h < population["quantile_interval_h"][1]
    assert population["slope_interval"][0] < 0.8 < population["slope_interval"][1]
    assert population["reach"] == pytest.approx(2.5, rel=0.2)
    said = altrig("degradation", table(case), *SHORT, "--report", tmp_path / "r.html")
    for view in (said, text_of((tmp_path / "r.html").read_text(encoding="utf-8"))):
        times = re.search(r"the bound is (\d+) times the 1,000 h that were measured", view)[1]
        assert int(times) == pytest.approx(bound["lower_h"] / 1000, rel=0.05)
        assert "The bound takes the path in t to hold up to the threshold" in view


def test_a_wrong_path_leaves_the_bound_of_the_lives_with_a_doubt(table):
    found = answer("degradation", table(Case(700, lambda share: share**1.5)), *SHORT)
    bound = found["fit"]["bound"]
    assert found["population"] == NO_FIGURES and bound["lower_h"]
    assert "The bound is from each unit's own life instead" in " ".join(bound["doubts"])


def test_the_limit_of_extrapolation_holds_for_all_paths_too(table):
    found = answer("degradation", table(Case()), *SHORT, "--max-extrapolation", 1.2)
    assert found["population"] == NO_FIGURES
    assert "the limit of extrapolation is 1.2" in found["fit"]["population_reason"]


def test_the_bound_is_for_the_worse_lot(table):
    def with_lots(text):
        heading, *rows = text.splitlines()
        weak = Case(700 / 2, noise=0.002).table(1).splitlines()[1:]
        return "\n".join([f"{heading},lot", *(f"{r},A" for r in rows), *(f"W{r},B" for r in weak)])

    case = Case(700, noise=0.002)
    one = answer("degradation", table(case), *SHORT)["population"]
    both = answer("degradation", table(case, with_lots), *SHORT, "--by", "lot")
    assert both["fit"]["bound"]["lot"] == "B"
    assert both["population"]["quantile_h"] == pytest.approx(one["quantile_h"] / 2, rel=0.05)


@pytest.fixture(scope="module")
def space(tmp_path_factory):
    """A short test with a target, in air. Its status at 700 h, and the run at its end."""
    setup = thinned("space")
    edits = {'"4000 h"': '"800 h"', "[use]": "[use]\ntarget_years = 1", "max_oxygen_pct = 1": ""}
    plan = edited(setup.plan_file, edits)
    bench = edited(setup.bench_file, {'"14100 h"': '"4000 h"'})
    lab = Lab(tmp_path_factory.mktemp("space"), setup=parse_setup(plan, bench))
    midway = {}
    lab.run({700 * 3600: lambda: midway.update(lab.record.status())}, for_s=1e7, tick_s=3600)
    return midway, lab


def test_a_target_is_shown_by_all_paths_but_only_at_the_planned_end(space):
    midway, end = space[0], space[1].record.status()
    for status in (midway, end):
        bound = status["fit"]["bound"]
        assert status["degradation"]["seen"] == 0 and not bound["watched"]
        assert bound["lower_h"] == status["fit"]["population"]["quantile_lower_h"] > 8760
    assert not midway["target"]["shown"] and "planned end" in midway["target"]["reason"]
    assert end["target"]["shown"]
    true_h = 4000 * math.exp(
        0.955 * (stress(80) - stress(180)) + 0.6958 * NormalDist().inv_cdf(0.05)
    )
    low_h, high_h = end["fit"]["population"]["quantile_interval_h"]
    assert low_h < true_h < high_h


def test_every_view_and_the_export_quote_that_bound(space, tmp_path):
    run = space[1].folder.path
    population = answer("degradation", run)["population"]
    altrig("export", run, "--out", tmp_path)
    altrig("report", run, "--out", tmp_path / "r.html")
    views = [altrig("status", run), text_of((tmp_path / "r.html").read_text(encoding="utf-8"))]
    views += [altrig("fit", tmp_path / name) for name in ("life_data.csv", "run.xlsx")]
    with _serving(run) as client:
        home = f"/runs/{run.name}"
        views += [text_of(client.get(home + tab).text) for tab in ("", "/reliability")]
        assert client.get(f"/api{home}/figures/population").json()["data"]
    (quoted,) = {re.search(r"(?i)at least ([\d.,]+) years", view)[1] for view in views}
    assert 0.9 < float(quoted.replace(",", "")) * 8760 / population["quantile_lower_h"] <= 1


def test_an_export_without_its_paths_says_so_and_damaged_ones_are_refused(space, tmp_path):
    altrig("export", space[1].folder.path, "--out", tmp_path)
    (tmp_path / "paths.json").write_text('{"threshold": "low"}', encoding="utf-8")
    with pytest.raises(Refused, match=r"paths\.json: threshold is at fault"):
        altrig("fit", tmp_path / "life_data.csv")
    (tmp_path / "paths.json").unlink()
    alone = answer("fit", tmp_path / "life_data.csv")
    assert alone["population"] is None and "is not beside this table" in " ".join(alone["warnings"])


def test_a_site_that_holds_the_cell_at_its_use_has_the_same_bound(space, tmp_path):
    altrig("export", space[1].folder.path, "--out", tmp_path)
    about = tmp_path / "about.csv"  # the bench still purges, and such lives are no site's
    about.write_text(re.sub(r"(?m)^environment,.*\n", "", about.read_text("utf-8")), "utf-8")
    site = weather(tmp_path / "site.csv", 206225 / 2920)  # at 80 °C for 8 h a day
    found = answer("field", site, "--run", tmp_path / "life_data.csv")
    population = found["life"]["fit"]["population"]
    assert found["warranty_years"] == pytest.approx(population["quantile_h"] / 2920, rel=0.01)
    lower_years = population["quantile_lower_h"] / 2920
    assert found["warranty_lower_years"] == pytest.approx(lower_years, rel=0.01)


def with_shorts(lab, places):
    read = lab.record.lives()
    aged = list(read.aged)
    for at in places:
        ages = {"last_good_h": 790.0 - 40 * at, "first_bad_h": 800.0 - 40 * at}
        unit = aged[at].unit._replace(state=UnitState.FAILED, mode="short", **ages)
        aged[at] = replace(aged[at], unit=unit)
    return find_bound(lives_to_fit(aged), read.options)


def test_sudden_failures_compete_with_the_paths(space):
    alone, both = with_shorts(space[1], ()), with_shorts(space[1], (0, 1, 2, 5, 6, 10))
    assert {mode.name: bool(mode.paths) for mode in both.modes} == {
        "degraded": True,
        "short": False,
    }
    assert both.bound.mode == "short" and both.bound.lower_h < alone.bound.lower_h / 10


def test_a_sudden_failure_with_no_law_of_its_own_is_not_dropped(space):
    found = with_shorts(space[1], (10,))
    assert found.population is None and "leave out 1 cell" in found.all_paths.reason
    assert found.data.upper_h[10] == 400
