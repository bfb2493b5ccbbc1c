"""The curved part of an objective, where each of its terms has one variable."""

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.solvers.program import Program
from pensionopt.solvers.tree.standard_form import StandardForm

# Newton's method creeps back from the steep side of a power or a logarithm, so no step may go far up it.
_MOST_STEEPENING, _MOST_HALVINGS = 4.0, 30


class NotConvex(Exception):
    """A term bends the wrong way, or does not exist, at a point that the method has reached."""


class Separable:
    """`slope` and `curvature` are those at the latest values of the standard form's variables in `columns`."""

    def __init__(self, program: Program, form: StandardForm) -> None:
        square = np.zeros(len(program.cost)) if program.hessian is None else program.hessian.diagonal()
        self._terms, curved = program.nonlinear, square != 0
        for group in self._terms.groups if self._terms else ():
            curved[group.columns] = True
        (self.columns,) = np.nonzero(curved & (form.sign != 0))
        self._form, self._square, self._x = form, square[self.columns], form.shift.copy()

    def start(self, x: Floats, inside: float) -> Floats:
        """The program's own start, but not on a bound."""
        values = ((x - self._form.shift) * self._form.sign)[self.columns]
        self._values = np.where(self._form.bounded[self.columns], np.maximum(values, inside), values)
        self._accept(*self._at(self._values))
        return self._values

    def move(self, values: Floats) -> Floats:
        """To these values, or for each variable as far towards its value as is safe."""
        for _ in range(_MOST_HALVINGS):
            slope, curvature = self._at(values)
            steep = (curvature > _MOST_STEEPENING * self.curvature) & (self.curvature > 0)
            if not (too_far := steep | ~np.isfinite(slope + curvature)).any():
                break
            values = np.where(too_far, (values + self._values) / 2, values)
        self._values = values
        self._accept(slope, curvature)
        return values

    def _accept(self, slope: Floats, curvature: Floats) -> None:
        if not ((curvature >= 0) & np.isfinite(slope + curvature)).all():
            raise NotConvex
        self.slope, self.curvature = slope, curvature

    def _at(self, values: Floats) -> tuple[Floats, Floats]:
        sign = self._form.sign[self.columns]
        self._x[self.columns] = x = self._form.shift[self.columns] + sign * values
        slope, curvature = self._square * x, self._square
        if self._terms:
            first, second = self._terms.separate_derivatives(self._x)
            slope, curvature = slope + first[self.columns], curvature + second[self.columns]
        return sign * slope, curvature
