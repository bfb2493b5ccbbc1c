"""The solvers by name."""

from importlib import import_module

from pensionopt.errors import MissingSolverError, SolverError, UnsuitedSolverError
from pensionopt.names import listing, nearest
from pensionopt.registry import plug_in, plug_in_names
from pensionopt.solvers.backend import Backend
from pensionopt.solvers.backends.ipopt_executable import find_program
from pensionopt.solvers.program import Kind

_BUILT_IN = {
    "highs": "highs:Highs",
    "piqp": "piqp:Piqp",
    "tree": "tree:Tree",
    "ipopt-casadi": "ipopt_casadi:CasadiIpopt",
    "scipy": "slsqp:Slsqp",
}
NAMES = ("auto", "ipopt", *_BUILT_IN)
_WORTH_LOOKING_FOR = ("cbc", "glpk", "gurobi", "cplex", "xpress", "mosek", "scip", "baron")


def backend(name: str, kind: Kind | None = None) -> Backend:
    """The solver of that name, checked to take problems of that kind."""
    found = _find(name, kind)
    if kind is not None and kind not in found.kinds:
        able = [other.removesuffix("-casadi") for other in _BUILT_IN if kind in _find(other, kind).kinds]
        able = [other for other in able if other != "tree"]  # it takes only some programs of a kind
        cure = f'Use "auto", or one of {listing(able)}.' if able else "Name a solver that Pyomo knows, such as scip."
        raise UnsuitedSolverError(f"The solver {name} cannot take {kind.value}. {cure}")
    return found


def installed() -> list[tuple[str, Backend]]:
    """Every solver found here, under the name that selects it."""
    from pensionopt.solvers.backends.pyomo_named import PyomoSolver

    others = [PyomoSolver(name) for name in _WORTH_LOOKING_FOR]
    return [(name, backend(name)) for name in (*NAMES[1:], *plug_in_names("solver"))] + [
        (other.name, other) for other in others if other.available()
    ]


def _find(name: str, kind: Kind | None) -> Backend:
    if name == "ipopt":
        # A NumPy objective cannot be written to an NL file.
        program, complaints = (None, []) if kind is Kind.DIRECT else find_program()
        if program:
            from pensionopt.solvers.backends.ipopt_program import IpoptProgram

        found = IpoptProgram(program) if program else _find("ipopt-casadi", kind)
        instead = f"{program.path} is used" if program else "CasADi's Ipopt is used"
        found.warnings = tuple(f"{complaint} {instead} instead. Mend or remove it." for complaint in complaints)
        return found
    if name in _BUILT_IN:
        module, title = _BUILT_IN[name].split(":")
        try:
            return getattr(import_module(f"pensionopt.solvers.backends.{module}"), title)()
        except ImportError as error:
            raise MissingSolverError(f"The solver {name} does not load ({error}). Install pensionopt again.") from None
    if name in plug_in_names("solver"):
        return plug_in("solver", name, Backend)()  # type: ignore[type-abstract]
    from pensionopt.solvers.backends.pyomo_named import PyomoSolver, known_names

    if name not in known_names():
        close = nearest(name, [*NAMES, *plug_in_names("solver")]) or nearest(name, known_names())
        cure = f'Did you mean "{close}"?' if close else f"The built-in names are {listing(NAMES)}."
        raise SolverError(f'There is no solver "{name}". {cure}')
    if not (named := PyomoSolver(name)).available():
        raise MissingSolverError(
            f"The solver {name} is not installed, or has no licence. Install it, or choose one that "
            "`pensionopt solvers` lists."
        )
    return named
