"""A policy's course along the paths of a sample, and the gradient of anything measured on it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pensionopt import progress
from pensionopt.arrays import Flags, Floats, Ints
from pensionopt.evaluation.standard_errors import standard_error
from pensionopt.models.alm.paths.layout import (
    ASSETS,
    CONTRIBUTION,
    HEDGE_RATIO,
    INVESTED,
    LIABILITY,
    PURCHASING_POWER,
    TOP_UP,
    YEARLY_GROWTH,
    Policy,
)
from pensionopt.models.alm.paths.sample import Sample
from pensionopt.models.alm.plan import ON_THE_LINE


@dataclass(frozen=True)
class Slopes:
    """The slopes of some figures in the record. Each entry is a figure's number, a path and a first stage.

    `by_field` holds the slopes by stage from that one, and by entry.
    """

    figures: Ints
    paths: Ints
    first: Ints
    by_field: Mapping[int, Floats]


@dataclass(frozen=True)
class Measured:
    """The values of some figures. Their slopes are worked out only if they are asked for."""

    values: Floats
    slopes: Callable[[], Slopes]


@dataclass(frozen=True, eq=False)
class Projection:
    """`record` holds each field by stage and path. `nodes` tells which paths pass through one node.

    `rights_respond` says whether the liability depends on the policy.
    """

    record: Mapping[int, Floats]
    probability: Floats
    draws: Ints
    nodes: Ints
    years: Floats
    rights_respond: bool

    @classmethod
    def joined(cls, lots: Sequence["Projection"]) -> "Projection":
        """Independent lots of equally likely paths, as one."""
        if len(lots) == 1:
            return lots[0]
        record = {field: np.hstack([lot.record[field] for lot in lots]) for field in lots[0].record}
        starts = np.cumsum([0, *(len(lot.draws) for lot in lots)])
        draws = np.concatenate([lot.draws + start for lot, start in zip(lots, starts, strict=False)])
        nodes = np.hstack([lot.nodes for lot in lots])
        return cls(record, np.full(starts[-1], 1 / starts[-1]), draws, nodes, lots[0].years, lots[0].rights_respond)

    def __getitem__(self, field: int) -> Floats:
        return self.record[field]

    assets = property(lambda self: self[ASSETS])
    liability = property(lambda self: self[LIABILITY])
    contributions = property(lambda self: self[CONTRIBUTION])
    top_ups = property(lambda self: self[TOP_UP])
    purchasing_power = property(lambda self: self[PURCHASING_POWER])

    @cached_property
    def funding_ratio(self) -> Floats:
        """Before each node's top-up and cut. With no rights left it is 1, or 0 for a fund in debt."""
        assets, liability = self[ASSETS], self[LIABILITY]
        if liability.min() > 0:
            return assets / liability
        return np.where(liability > 0, assets / np.where(liability > 0, liability, 1), assets >= 0)

    def below(self, ratio: float) -> Flags:
        return self.funding_ratio < ratio - ON_THE_LINE

    @cached_property
    def distinct(self) -> Flags:
        """By stage and path, whether it is the first path through its node."""
        return np.diff(self.nodes, prepend=-1) != 0

    @cached_property
    def runs_dry(self) -> Flags:
        """For each path, whether the fund is ever left with a debt."""
        return self[INVESTED].min(axis=0) < -ON_THE_LINE * np.abs(self[ASSETS][0, 0])

    def mean(self, by_path: Floats | Flags) -> float:
        return float(by_path @ self.probability)

    def standard_error(self, by_path: Floats | Flags) -> float:
        return standard_error(by_path.astype(float), self)


def project(
    sample: Sample, policy: Policy, fields: Iterable[int] | None = None, record: Floats | None = None
) -> Projection:
    """By default every field is recorded. A search passes the `record` that it no longer needs, to be filled again."""
    from pensionopt.models.alm.paths import recursion

    wanted = [f for f in fields or range(YEARLY_GROWTH) if f != HEDGE_RATIO or sample.has_hedge_ratio]
    record = np.empty((len(wanted), sample.last + 1, len(sample))) if record is None else record
    tape = recursion.blank_tape(sample.paths, sample.calendar)
    with _announcing_the_first_use(recursion.project):
        recursion.project(_plain(sample, policy), tape, np.array(wanted), record)
    responds = bool(sample.terms.cut_below) or sample.terms.indexation_ladder.shape[1] > 1
    by_field = dict(zip(wanted, record, strict=True))
    return Projection(by_field, sample.probability, sample.draws, sample.nodes, sample.calendar.years, responds)


def gradients(sample: Sample, policy: Policy, measured: Measured) -> tuple[Floats, Floats]:
    """For each figure, in the mixes and in the hedge."""
    from pensionopt.models.alm.paths import recursion

    slopes, count = measured.slopes(), len(measured.values)
    tapes = tuple(recursion.blank_tape(sample.paths, sample.calendar) for _ in range(2))
    places = tuple(np.array(place, dtype=np.int64) for place in (slopes.figures, slopes.paths, slopes.first))
    fields, values = np.array(list(slopes.by_field)), np.array(list(slopes.by_field.values()), dtype=float, order="C")
    found = np.zeros((count, *policy.mixes.shape)), np.zeros(count)
    with _announcing_the_first_use(recursion.add_gradients):
        recursion.add_gradients(_plain(sample, policy), tapes, places, fields, values, found)
    return found


def _plain(sample: Sample, policy: Policy) -> tuple[tuple[object, ...], ...]:
    return tuple(map(tuple, (sample.paths, sample.calendar, sample.terms, policy)))


def _announcing_the_first_use(function: object) -> AbstractContextManager[None]:
    loaded = getattr(function, "overloads", True)
    return nullcontext() if loaded else progress.step("Loading the projection, which is compiled once after an install")
