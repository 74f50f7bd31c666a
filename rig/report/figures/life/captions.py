"""What a reader must know of a fit's figures where it has several modes, lots or stresses."""

from rig.report.figures.life.life_stress import stresses_of
from rig.results.fitting.fit import Fit
from rig.results.fitting.fit_wording import is_too_early
from rig.results.fitting.population import DEGRADED

_ONE_PATH = (
    "Each unit's ages are divided by its own fitted life. If the path has the right form, the"
    " readings of every level scatter about the line."
)


def remarks_on(fit: Fit) -> dict[str, str]:
    """By the figure's name. A remark may be empty."""
    bound, has_law = fit.bound, fit.bound.estimate_h is not None
    mode = diamond = all_modes = lot = carried = extrapolated = ""
    if bound.mode is not None and len(fit.modes) > 1:
        mode = f"This is the mode {bound.mode!r} alone, with other modes' failures as survivors."
        diamond = "The diamond is the bound of all modes." * (bound.lower_h is not None)
        all_modes = "The modes are taken to be independent."
        if any(each.sigma is None for each in fit.modes.values()):
            all_modes += " One that has no law of its own has no line."
    if fit.by and bound.lot and has_law:
        lot = f"Life in use is for {fit.by.column} {bound.lot}, which has the lowest bound."
    if has_law and len(stresses_of(fit)) > 1:
        carried = "Each life is converted, by the fit, to the other stresses' values in use."
    if fit.extrapolated:
        extrapolated = "An extrapolated life has an open mark, as nobody saw that failure."
    if fit.population and bound.mode in (None, DEGRADED):
        extrapolated += " The fit is of all paths at once, and not of these marks." * bool(
            fit.failures
        )
    early = "It is too early to draw a fit." * is_too_early(fit)
    parts = {
        "probability": (mode, diamond, lot, extrapolated, early),
        "life-stress": (mode, diamond, carried, lot, extrapolated, early),
        "reliability": (all_modes, lot, extrapolated * (not mode)),
        "hazard": (all_modes, lot),
        "residuals": (mode, extrapolated),
        "population": (_ONE_PATH,),
        "narrowing": ("These are plain limits, of one law for all failures, and not the bound.",),
    }
    return {name: " ".join(filter(None, said)).strip() for name, said in parts.items()}
