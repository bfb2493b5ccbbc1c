"""The errors that pensionopt raises. Each says where, what, and what to do."""


class PensionoptError(Exception):
    """The base of every error that pensionopt raises on purpose."""


class InputError(PensionoptError, ValueError):
    """A study, tree, table, rule or argument that cannot be used as it stands."""


class SolverError(PensionoptError):
    """A solver that is missing, cannot take the problem, or refuses an option."""


class MissingSolverError(SolverError):
    """The solver is not installed."""


class UnsuitedSolverError(SolverError):
    """The solver cannot take this class, or this size, of problem."""
