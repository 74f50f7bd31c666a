"""Seeded random sets and designs with mixed censoring, against R's `survreg`, run now."""

import io
import itertools
import os
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from analysis.life.data import LifeData
from analysis.life.design import Term
from analysis.life.fit import fit_life_data
from analysis.life.lots import lot_terms

SETS = 200
MODELS = list(itertools.product(["weibull", "lognormal"], ["arrhenius", "inverse-power"]))
# R starts from the law that drew the data: from its own guess it sometimes does not converge.
SCRIPT = """
library(survival)
rows <- read.csv(file("stdin"), header = FALSE,
                 col.names = c("set", "lower", "upper", "celsius", "count", "location", "sigma"))
rows$lower[rows$lower == 0] <- NA
rows$upper[is.infinite(rows$upper)] <- NA
for (d in split(rows, rows$set)) for (law in c("weibull", "lognormal")) {
  kelvin <- d$celsius + 273.15
  for (x in list(1 / (8.617333262e-5 * kelvin), log(kelvin))) {
    centred <- x - mean(x)
    start <- c(mean(d$location), cov(x, d$location) / var(x), log(d$sigma[1]))
    fit <- survreg(Surv(lower, upper, type = "interval2") ~ centred, d, weights = count,
                   dist = law, init = start, maxiter = 200, rel.tolerance = 1e-12)
    b <- coef(fit)
    cat(sprintf("%.15g", c(b[1] - b[2] * mean(x), b[2], fit$scale, fit$loglik[2])), "\\n")
  }
}
"""


def random_set(seed):
    """Exact lives, intervals, units found failed and survivors, with counts, at 2 to 5 levels."""
    rng = np.random.default_rng(seed)
    levels_c = rng.uniform(60, 130) + np.cumsum(rng.uniform(10, 30, rng.integers(2, 6)))
    level_c = np.repeat(levels_c, rng.integers(8, 25, len(levels_c)))
    n = len(level_c)
    temperature_c = level_c + rng.choice([0, 0.4]) * rng.normal(size=n)
    stress = 1 / (8.617333262e-5 * (temperature_c + 273.15))
    location = rng.uniform(2, 9) + rng.uniform(0.3, 1.6) * (stress - stress.mean())
    return watched(rng, seed, location, temperature_c)


def watched(rng, seed, location, temperature_c):
    n, sigma = len(location), rng.uniform(0.2, 1.5)
    scatter = np.log(rng.exponential(size=n)) if seed % 2 else rng.normal(size=n)
    life_h = np.exp(location + sigma * scatter)
    stop_h = np.exp(location + sigma * rng.uniform(-0.5, 2, n))
    step_h = stop_h / rng.integers(2, 12, n)
    lower_h = np.floor(life_h / step_h) * step_h
    kinds = [life_h > stop_h, rng.random(n) < rng.uniform(0, 0.8)]
    data = LifeData.from_arrays(
        np.select(kinds, [stop_h, life_h], lower_h),
        np.select(kinds, [np.inf, life_h], lower_h + step_h),
        temperature_c,
        rng.integers(1, rng.choice([2, 6]), n),
    )
    return data, location, np.full(n, sigma)


@pytest.fixture(scope="module")
def sets():
    return [random_set(seed) for seed in range(SETS)]


@pytest.fixture(scope="module")
def by_r(sets):
    """Intercept, slope, σ and log-likelihood, by set and model."""
    table = io.StringIO()
    for index, (d, *start) in enumerate(sets):
        columns = [np.full(len(d.count), index), d.lower_h, d.upper_h, d.temperature_c, d.count]
        np.savetxt(table, np.column_stack([*columns, *start]), "%.17g", ",")
    return np.loadtxt(io.StringIO(run_r(SCRIPT, table))).reshape(SETS, len(MODELS), 4)


def run_r(script, table):
    if not shutil.which("Rscript") and not os.environ.get("CI"):
        pytest.skip("R is not installed")
    command = ["Rscript", "--vanilla", "-e", "options(warn = 2)", "-e", script]
    done = subprocess.run(command, input=table.getvalue(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_sets_mix_every_kind_of_row(sets):
    def kinds(d):
        between = d.failed & (d.lower_h > 0) & (d.lower_h < d.upper_h)
        return between, d.lower_h == d.upper_h, d.lower_h == 0, ~d.failed

    assert sum(all(kind.any() for kind in kinds(data)) for data, *_ in sets) > 0.8 * SETS


@pytest.mark.parametrize("model", MODELS, ids="-".join)
def test_fits_agree_with_survreg(sets, by_r, model):
    fits = [fit_life_data(data, *model) for data, *_ in sets]
    assert [fit.reason for fit in fits] == [None] * SETS
    ours = np.array([(f.intercept, f.slope, f.sigma, f.log_likelihood) for f in fits])
    expected = by_r[:, MODELS.index(model)]
    np.testing.assert_allclose(ours[:, :3], expected[:, :3], rtol=1e-4)
    np.testing.assert_allclose(ours[:, 3], expected[:, 3], rtol=1e-9)


# Each set's formula is worked out by R, from the raw columns.
DESIGN_SCRIPT = """
library(survival)
rows <- read.csv(file("stdin"), header = FALSE, sep = ";", col.names = c("set", "law", "formula",
  "lower", "upper", "count", "location", "sigma", "celsius", "u", "v", "w", "lot"))
rows$lower[rows$lower == 0] <- NA
rows$upper[is.infinite(rows$upper)] <- NA
for (d in split(rows, rows$set)) {
  d$arr <- 1 / (8.617333262e-5 * (d$celsius + 273.15))
  start <- c(coef(lm(as.formula(paste("location ~", d$formula[1])), d)), log(d$sigma[1]))
  model <- as.formula(paste("Surv(lower, upper, type = 'interval2') ~", d$formula[1]))
  fit <- survreg(model, d, weights = count, dist = d$law[1], init = start, maxiter = 200,
                 rel.tolerance = 1e-12)
  cat(sprintf("%.15g", c(fit$loglik[2], fit$scale, coef(fit))), "\\n")
}
"""
FORMS = {"power": "log({})", "linear": "{}", "reciprocal": "I(1/{})"}
SCALES = {"power": np.log, "linear": lambda x: x, "reciprocal": lambda x: 1 / x}


def random_design(seed):
    """Up to three further stresses, some known, with or without temperature and lots."""
    rng = np.random.default_rng([15, seed])
    is_thermal, names = seed % 4 > 0, "uvw"[: rng.integers(1, 4)]
    axes = [rng.uniform(40, 120) + np.cumsum(rng.uniform(10, 30, 3))]
    axes += [
        rng.uniform(1, 300) * np.cumprod(rng.uniform(1.2, 2, rng.integers(2, 4))) for _ in "uvw"
    ]
    grid = np.array(list(itertools.product(*axes)))
    # Both ends of each axis are tried from one corner, so that no term is confounded.
    ends = [np.where(np.arange(4) == axis, grid[-1], grid[0]) for axis in range(4)]
    levels = np.vstack([grid[0], *ends, rng.choice(grid, rng.integers(0, 5))])
    rows = np.repeat(levels, rng.integers(10, 20, len(levels)), axis=0)
    rows *= 1 + rng.choice([0, 0.002]) * rng.normal(size=rows.shape)
    arrhenius = 1 / (8.617333262e-5 * (rows[:, 0] + 273.15))
    location = 6 + is_thermal * rng.uniform(0.3, 1.2) * (arrhenius - arrhenius.mean())
    terms, formula = [], ["arr"] * is_thermal
    for name, values in zip(names, rows.T[1:], strict=False):
        scale = str(rng.choice(list(SCALES)))
        x = SCALES[scale](values)
        coefficient = float(rng.uniform(-3, 3) / np.ptp(x))
        location = location + coefficient * (x - x.mean())
        is_known = name != "u" and rng.random() < 0.3
        terms.append(Term(name, 1.0, scale, coefficient if is_known else None))
        form = FORMS[scale].format(name)
        formula.append(f"offset({coefficient!r} * {form})" if is_known else form)
    lot = rng.choice(list("abc"[: rng.integers(1, 4)]), len(rows))
    data, *start = watched(rng, seed, location + 0.5 * (lot == "b"), rows[:, 0])
    data = replace(data, lot=lot, stresses=dict(zip(names, rows.T[1:], strict=False)))
    law = "weibull" if seed % 2 else "lognormal"
    fit = fit_life_data(
        data, law, "arrhenius" if is_thermal else None, terms=terms + lot_terms(data)
    )
    formula = " + ".join(formula + ["lot"] * (len(set(lot)) > 1))
    columns = data.lower_h, data.upper_h, data.count, *start, *rows.T, lot
    return fit, [[seed, law, formula, *row] for row in zip(*columns, strict=True)]


def test_random_designs_agree_with_survreg():
    fits, tables = zip(*map(random_design, range(SETS)), strict=True)
    assert [fit.reason for fit in fits] == [None] * SETS
    table = io.StringIO("".join(";".join(map(str, row)) + "\n" for rows in tables for row in rows))
    for fit, line in zip(fits, run_r(DESIGN_SCRIPT, table).splitlines(), strict=True):
        found = [fit.slope, *(term.coefficient for term in fit.model.terms)]
        ours = [fit.sigma, fit.intercept, *(found[at] for at in fit.design.free)]
        log_likelihood, *expected = map(float, line.split())
        assert fit.log_likelihood == pytest.approx(log_likelihood, rel=1e-9)
        assert ours == pytest.approx(expected, rel=1e-4)
