"""Planning a study's what-if runs, and seeing them through."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pensionopt import files, progress
from pensionopt.errors import InputError
from pensionopt.modelling.provenance import provenance
from pensionopt.modelling.stress import portfolio_settings
from pensionopt.parameters import ParameterError, plain
from pensionopt.registry import providers
from pensionopt.results import Status
from pensionopt.studies.inputs import locate, with_files_read
from pensionopt.studies.study import Study, key_parts
from pensionopt.studies.whatif import cluster, pools
from pensionopt.studies.whatif.cautions import unpriced_bonds
from pensionopt.studies.whatif.design import Design, Variation, WhatIf
from pensionopt.studies.whatif.funds import FundRow, read_funds
from pensionopt.studies.whatif.journal import Journal
from pensionopt.studies.whatif.runner import RECORD_FORMAT, Job, Task, shock_settings, unsolved
from pensionopt.version import __version__


class Campaign:
    """Checks all that it can before the first run. Runs are numbered: the rows, then the references."""

    def __init__(self, study: Study) -> None:
        self.study, self.inputs = study, study.load()
        problem, run = self.inputs.problem, study.prepare(self.inputs)
        self.prepared = run
        with study.naming_the_file(), files.recording() as hashes:
            self.whatif = whatif = self._read_table()
            self.funds: list[FundRow] = []
            self.warnings: list[str] = []
            if whatif.funds is not None:
                keys = list(type(problem).model_fields)
                self.funds, self.warnings = read_funds(whatif.funds, study, run.assets, keys)
            self.design = Design(whatif, len(self.funds))
            self._check_keys()
            self._check_shocks()
            self.warnings += unpriced_bonds(run, whatif.shocks)
            for name in _texts([whatif.grid, whatif.cases, [fund.settings for fund in self.funds]]):
                if _is_file(name, study.path.parent):
                    files.read_bytes(locate(name, study.path.parent))
        self.inputs = replace(self.inputs, hashes=self.inputs.hashes | hashes)
        self.provenance = study.provenance(self.inputs, provenance(problem, run, problem.unused_keys()))
        self.row_count = 0
        self.references: dict[Variation, int] = dict.fromkeys(self.design.references(), -1)
        for variation in self.design.rows():
            if variation in self.references:
                self.references[variation] = self.row_count
            self.row_count += 1
        self._extras = [variation for variation, number in self.references.items() if number < 0]
        self.references |= {variation: number for number, variation in enumerate(self._extras, self.row_count)}
        self.run_count = self.row_count + len(self._extras)

    @property
    def fingerprint(self) -> str:
        """A title or a choice of figures changes no run, and nor does a comment."""
        content = {key: value for key, value in self.study.content.items() if key not in ("title", "currency")}
        content["whatif"] = {key: value for key, value in content["whatif"].items() if key not in ("show", "rank_by")}
        hashes = sorted(
            digest + self.study.relative(path) for path, digest in self.inputs.hashes.items() if path != self.study.path
        )
        plug_ins = providers(self.inputs.problem, self.inputs.tree and self.inputs.tree.origin.generator)
        return hashlib.sha256(
            json.dumps([__version__, RECORD_FORMAT, plain(content), hashes, *plug_ins.items()]).encode()
        ).hexdigest()[:16]

    def run(self, journal: Journal, workers: int | None, scheduler: str | None) -> int:
        """Make the runs that the journal lacks, and return how many it had."""
        done = np.zeros(self.run_count, dtype=bool)
        for record in journal.records():
            done[record["number"]] = record["final"]
        had = finished = int(done.sum())
        if had < self.run_count:
            tasks, job = self._tasks(done, journal), self._job()
            count = min(workers or pools.default_workers(), self.run_count - had)
            with closing(
                cluster.run_on_dask(job, tasks, scheduler) if scheduler else pools.run_locally(job, tasks, count)
            ) as records:
                while True:
                    with progress.step(f"What-if: {finished:,} of {self.run_count:,} runs done"):
                        if (found := next(records, None)) is None:
                            break
                    journal.add(*found)
                    finished += 1
        return had

    def _tasks(self, done: Any, journal: Journal) -> Iterator[Task]:
        for first, variations in ((self.row_count, self._extras), (0, self.design.rows())):
            for number, variation in enumerate(variations, first):
                fund = FundRow("") if variation.fund is None else self.funds[variation.fund]
                if done[number]:
                    continue
                if fund.fault:
                    journal.add(number, unsolved(Status.FAILED, fund.fault) | {"bad_input": True})
                    continue
                shock = None if variation.shock is None else self.whatif.shocks[variation.shock].model_dump()
                # The base may have no answer, so the first rows bring the figures' labels too.
                described = variation == Variation() or number < 3 or number == self.row_count - 1
                yield Task(number, self.design.settings(variation), fund.weights, fund.settings, shock, described)

    def _job(self) -> Job:
        with files.recording() as hashes:
            contents = {
                path.as_posix(): files.read_bytes(path) for path in self.inputs.hashes if path != self.study.path
            }
        if changed := [path for path, digest in hashes.items() if digest != self.inputs.hashes[path]]:
            raise InputError(f"{changed[0]} changed while it was being read. Run the command again.")
        content = {key: value for key, value in self.study.content.items() if key != "whatif"}
        return Job(
            self.study.path.as_posix(),
            content,
            contents,
            self.whatif.time_limit,
            bool(self.funds or self.whatif.shocks),
        )

    def _read_table(self) -> WhatIf:
        try:
            return WhatIf(**with_files_read(WhatIf, self.inputs.layout.whatif, self.study.path.parent, []))
        except ParameterError as error:
            raise error.under("whatif") from None

    def _check_keys(self) -> None:
        """A misspelt key would spoil every run, so it is an error; a bad value spoils only its own."""
        own = {tuple(key_parts(key)) for key in {key for fund in self.funds for key in fund.settings}}
        own |= {("parameters", "portfolio")} if any(fund.weights for fund in self.funds) else set()
        trials = [("whatif.grid", {key: values[0]}) for key, values in self.whatif.grid.items()]
        for where, settings in trials + [(f"whatif.cases.{name}", case) for name, case in self.whatif.cases.items()]:
            if any(key_parts(key)[0] in ("whatif", "model") for key in settings):
                raise InputError(f"{where}: `model` and `whatif` cannot be varied. Write a study for each.")
            if clash := [key for key in settings if tuple(key_parts(key)) in own]:
                raise InputError(f"{where}: the table of funds gives {clash[0]} too. Remove one of the two.")
            if unknown := self.study.with_settings(settings).unknown_keys():
                raise InputError(f"{where}, {unknown[0]}")
        for figure in self.whatif.show:
            if not figure.startswith(("metrics.", "decision.")):
                raise InputError(
                    f'whatif.show: "{figure}" is no figure. Write "metrics.{figure}" or "decision.{figure}".'
                )

    def _check_shocks(self) -> None:
        """With funds, a shock may need what only their rows give, and then it is tried on the first of them."""
        inputs, sound = self.inputs, [fund for fund in self.funds if not fund.fault]
        if sound and sound[0].weights:
            held = portfolio_settings(inputs.problem, sound[0].weights)
            inputs = (
                replace(inputs, problem=self.study.with_settings(held).load().problem) if self.whatif.shocks else inputs
            )
        for name, shock in self.whatif.shocks.items() if not sound or sound[0].weights else ():
            try:
                shock_settings(inputs, shock.model_dump())
            except InputError as error:
                raise InputError(f"whatif.shocks.{name}: {error}") from None


def _texts(value: Any) -> set[str]:
    if isinstance(value, dict | list | tuple):
        return set().union(*map(_texts, value.values() if isinstance(value, dict) else value))
    return {value} if isinstance(value, str) else set()


def _is_file(name: str, folder: Path) -> bool:
    try:
        return locate(name, folder).is_file()
    except (InputError, OSError):
        return False
