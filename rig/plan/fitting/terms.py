"""The form in which a stress enters the life model."""

import math

import numpy as np

from analysis.life.data import Floats
from analysis.life.design import Term
from rig.errors import Refused, setting

LARGEST_LEVEL = 1e30


def term_for(name: str, use: float, values: Floats, scale: str | None = None) -> Term:
    """A power law, unless the stress is somewhere zero or changes its sign."""
    signs = set(np.sign(values).tolist())
    if abs(values).max(initial=0) > LARGEST_LEVEL:
        raise Refused(f"{setting('stress')}: {name!r} has a level beyond {LARGEST_LEVEL:g}")
    if scale != "linear" and len(signs) == 1 and use * min(signs) < 0:
        raise Refused(
            f"{setting('stress')}: {name!r} is {use:g} in use, and had the other sign in the test"
        )
    has_one_sign = use != 0 and signs <= {math.copysign(1, use)}
    if scale not in (None, "linear") and not has_one_sign:
        raise Refused(
            f"{setting('stress')}: {name!r} is zero or changes its sign, in the test or in use, so "
            f"it cannot be {scale}. Leave that out to make it linear"
        )
    return Term(name, use, scale or ("power" if has_one_sign else "linear"))
