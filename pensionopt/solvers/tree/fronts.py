"""The symbolic factorisation: which entries a node's part of the Newton system has, once for each stage.

A node's front is its own variables, its own rows, and then its border: those of its ancestors that it or its
descendants touch. Eliminating its own leaves an update on the border, which goes to the parent.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pensionopt.arrays import Flags, Ints

# Beyond this, one node is a sparse program in its own right, and a general solver is the better tool.
LARGEST_FRONT = 700


class TooWide(Exception):
    """The program is not made of small nodes."""


class Front(NamedTuple):
    """The lower triangle's entries are numbered column by column in the order of elimination, each diagonal first.

    The pivots come in `phases`, of variables and of rows by turns. `column` has where each column begins, `member`
    each entry's row, and `entry` the entry for two members. The matrix's own coefficients are between `left` and
    `right`. `shared` are the members that make up the children's border, and `updated` the entries that their
    updates go to.
    """

    variables: int
    own: int
    phases: Ints
    column: Ints
    member: Ints
    entry: Ints
    left: Ints
    right: Ints
    shared: Ints
    updated: Ints


def analyse(pattern: Flags, variables: Sequence[int], rows: Sequence[int]) -> tuple[list[Front], Ints]:
    """`pattern` says which of all stages' rows hold which of all stages' variables, at any node.

    Returns the fronts, and for each such pair its place among its stage's coefficients.
    """
    first_variable, first_row = np.cumsum([0, *variables]), np.cumsum([0, *rows])
    count = first_variable[-1]  # a row's number comes after all the variables'
    fronts, number = list[Front](), np.zeros(pattern.shape, dtype=np.int32)
    border, pairs = np.zeros(0, dtype=int), np.zeros((2, 0), dtype=int)
    for stage in reversed(range(len(rows))):
        (v0, v1), (r0, r1) = first_variable[stage : stage + 2], first_row[stage : stage + 2]
        row, variable = np.nonzero(pattern[:r1, :v1])
        row, variable = (one[(row >= r0) | (variable >= v0)] for one in (row, variable))
        number[row, variable] = np.arange(len(row))
        own = np.r_[v0:v1, count + r0 : count + r1]
        members = np.append(own, np.setdiff1d(np.concatenate([variable, count + row, border]), own))
        if len(members) > LARGEST_FRONT:
            raise TooWide
        position = np.zeros(count + first_row[-1], dtype=np.int32)
        position[members] = np.arange(len(members))
        linked = np.zeros((len(members), len(members)), dtype=bool)
        left, right, inherited = position[count + row], position[variable], position[pairs]
        linked[left, right] = linked[tuple(inherited)] = True
        phases = _phases(linked := linked | linked.T, v1 - v0, len(own), position[border])
        column, member, pivot = _eliminate(linked, phases)
        entry = np.zeros(linked.shape, dtype=np.int32)
        entry[member, pivot] = entry[pivot, member] = np.arange(len(member))
        updated = entry[tuple(inherited)]
        sizes = int(v1 - v0), len(own), np.cumsum([0, *map(len, phases)])
        fronts.append(Front(*sizes, column, member, entry, left, right, position[border], updated))
        border, pairs = members[len(own) :], members[np.array([member, pivot])[:, column[len(own)] :]]
    return fronts[::-1], number


def _phases(linked: Flags, variables: int, own: int, shared: Ints) -> list[Ints]:
    """A row waits for its variables, so that its pivot is more than its regularisation.

    But a row with a slack, whose other variables the children tie together anyway, goes first, as a child would.
    """
    apart = ~np.isin(np.arange(len(linked)), shared)
    is_row = (np.arange(len(linked)) >= variables) & (np.arange(len(linked)) < own)
    slack = apart & (np.arange(len(linked)) < variables) & (linked.sum(axis=1) == 1)
    early = is_row & apart & linked[:, slack].any(axis=1) & ~linked[:, apart & ~slack].any(axis=1)
    slack &= linked[:, early].any(axis=1)
    return [np.flatnonzero(one) for one in (slack, early, ~slack[:variables], is_row & ~early)]


def _eliminate(linked: Flags, phases: Sequence[Ints]) -> tuple[Ints, Ints, Ints]:
    """Within each phase, by least degree. Returns where the columns begin, and each entry's member and pivot."""
    columns, own = [], sum(map(len, phases))
    np.fill_diagonal(linked, False)
    for phase in phases:
        waiting = np.zeros(len(linked), dtype=bool)
        waiting[phase] = True
        for _ in phase:
            pivot = np.where(waiting, np.count_nonzero(linked, axis=1), len(linked)).argmin()
            (neighbours,) = linked[pivot].nonzero()
            linked[neighbours] |= linked[pivot]
            linked[neighbours, neighbours] = linked[neighbours, pivot] = waiting[pivot] = False
            columns.append([pivot, *neighbours.tolist()])
    columns += [[one, *(one + linked[one, one:].nonzero()[0]).tolist()] for one in range(own, len(linked))]
    sizes = [len(one) for one in columns]
    member = np.array([member for one in columns for member in one], dtype=np.int32)
    column = np.cumsum([0, *sizes], dtype=np.int32)
    return column, member, np.repeat(member[column[:-1]], sizes)
