"""What a back end must provide. A new solver is one subclass, named in `registry.py` or by an entry point."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from pensionopt.arrays import Floats
from pensionopt.errors import SolverError
from pensionopt.names import nearest
from pensionopt.results import Status
from pensionopt.solvers.program import Kind, Program

Options = Mapping[str, Any]


@dataclass(frozen=True)
class Outcome:
    """What a solver claims. A dual is the change in the objective per unit rise in its row's bound.

    `statuses` are those of a forest's trees.
    """

    status: Status
    detail: str
    x: Floats | None = None
    duals: Floats | None = None
    iterations: int | None = None
    seconds: float = 0.0
    basis: Any = None
    statuses: tuple[Status, ...] = ()


@dataclass(frozen=True)
class Request:
    """One solve. With `warm`, an earlier outcome's duals or basis are to be used as well as `start`."""

    start: Floats
    options: Options
    time_limit: float | None = None
    warm: Outcome | None = None


class Backend(ABC):
    """A solver. It is given a scaled minimisation, and its answer is checked before anything is reported."""

    name: str
    kinds: ClassVar[frozenset[Kind]]
    # For further tries, when the first answer fails the residual check.
    tight_options: ClassVar[Options] = {}
    warnings: tuple[str, ...] = ()

    @abstractmethod
    def version(self) -> str: ...

    @abstractmethod
    def origin(self) -> str:
        """Where the solver comes from, for `pensionopt solvers`."""

    @abstractmethod
    def check_options(self, options: Options) -> None:
        """Raise a `SolverError` for an option or a value that the solver does not take."""

    @abstractmethod
    def solve(self, program: Program, request: Request) -> Outcome:
        """Minimise. Ctrl-C must stop the solver and surface as `KeyboardInterrupt`."""

    def load(self) -> None:
        """Do now whatever a first solve would have to load, for a benchmark that does not time that."""
        return

    def cannot_take(self, program: Program) -> str:
        """What it is about a program of one of its `kinds` that rules it out, if anything does."""
        return ""

    def takes(self) -> str:
        return ", ".join(kind.name.replace("DIRECT", "direct method") for kind in Kind if kind in self.kinds)

    def unknown_option(self, option: str, known: Iterable[str]) -> SolverError:
        names = list(known)
        close = nearest(option, names)
        cure = f'Did you mean "{close}"?' if close else "See that solver's own list of options."
        if option in names:
            cure = f"This is version {self.version()}, and the option belongs to another. Remove it."
        return SolverError(f'The solver {self.name} has no option "{option}". {cure}')

    def bad_value(self, option: str, value: object) -> SolverError:
        return SolverError(f'The solver {self.name} refuses {value!r} for "{option}". Check its type and its range.')
