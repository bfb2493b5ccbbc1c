"""What the server of `forks.py` imports. Numba stays out, since a test looks for it in a fork."""

import gc
from importlib import import_module

import casadi

import pensionopt as po
from pensionopt.garbage import gc_paused
from pensionopt.startup import import_alone

with gc_paused():
    import_alone("scipy")
    import_alone("matplotlib")
    for _name in ("ALM", "Guarantee", "Lognormal", "run_whatif", "solve"):
        getattr(po, _name)
    for _name in ("cli", "reports.page", "solvers.backends.slsqp", "studies.whatif.runner", "worker"):
        import_module(f"pensionopt.{_name}")
    for _name in ("pyomo.environ", "highspy", "piqp", "tests.forks"):
        import_module(_name)
    casadi.load_nlpsol("ipopt")
gc.freeze()  # a collection in a fork would copy every page that holds these objects
