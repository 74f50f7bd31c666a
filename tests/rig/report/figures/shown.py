from rig.report.figures.fitted import Fitted
from rig.results.fit import summarise_fit
from rig.results.options import FitOptions


def shown(data, options=None, fit=None):
    options = options or FitOptions()
    fit = fit or options.fit(data)
    return Fitted(data, fit, options, summarise_fit(data, options, fit))
