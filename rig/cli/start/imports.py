"""Keeping out of a command's start-up what it never uses."""

import sys
from importlib.util import LazyLoader, find_spec, module_from_spec


def defer_f2py() -> None:
    """SciPy touches every name in NumPy, and so would load its Fortran tools and their libraries.

    They still load if anything uses them.
    """
    import numpy

    name = "numpy.f2py"
    if name not in sys.modules and (spec := find_spec(name)) and spec.loader:
        spec.loader = LazyLoader(spec.loader)
        sys.modules[name] = vars(numpy)["f2py"] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
