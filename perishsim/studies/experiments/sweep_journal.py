"""Saving a sweep as it goes, so that one that is stopped at any moment can be taken up again.

The record is the sweep's ordinary JSON, replaced whole each time, so it is never seen half written.
"""

from __future__ import annotations

import json
import logging
import os
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from perishsim.errors import InputError
from perishsim.scenarios.scenario_files import FilePath, check_writable, write_whole
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.shop.reference.simpy_engine import UserProcess
from perishsim.sim.shop.shop_simulator import simulator_for
from perishsim.studies.experiments.sweep_result import Point, Sweep
from perishsim.studies.result import csv_text, to_json

# When points come faster than the file can be rewritten, saving takes at most this share of the time.
_SHARE_SAVING = 0.2
_PROBE_EVENTS = 3000

log = logging.getLogger("perishsim")


def behaviour(model: Model, processes: Sequence[UserProcess] = ()) -> str:
    """A digest of a short run. It reveals a change in a user's own code, which no scenario records."""
    simulator = simulator_for(model, "simpy", processes)
    scales = simulator.scales
    end = min(_PROBE_EVENTS / scales.event_rate, scales.history or float("inf"))
    (totals,) = simulator.replicate(0, 0, [end], lambda _: None)
    return f"{zlib.crc32(' '.join(f'{total:.6g}' for total in totals).encode()):08x}"


class Journal:
    """The points done so far. Without a file they are only kept in memory."""

    def __init__(
        self, output: FilePath | None, result: Callable[[Sequence[Point]], Sweep], probe: Callable[[], Any]
    ) -> None:
        self._result = result
        self._points: list[Point] = []
        self._saved, self._next_save = 0, 0.0
        self._record = self._table = None
        if output is not None:
            check_writable(output)
            suffix = Path(output).suffix.lower()
            if suffix not in (".json", ".csv"):
                raise InputError("a sweep's output must end in .json or .csv", source=os.fspath(output))
            # A table cannot say which study it belongs to, so its record lies beside it.
            self._table = Path(output) if suffix == ".csv" else None
            self._record = Path(f"{os.fspath(output)}.json" if self._table else output)
            check_writable(self._record)
            self._probe = probe()

    @contextmanager
    def resumed(self) -> Iterator[list[Point]]:
        """The list of points, starting with any already saved. However the block ends, all are saved."""
        if self._record and self._record.exists() and self._record.stat().st_size:
            self._points += self._read(self._record)
            log.warning("Resuming from %s, which holds %d points.", self._record, len(self._points))
            self._save()
        elif self._table and self._table.exists() and self._table.stat().st_size:
            raise _refusal("this file exists, and has no record of a sweep beside it", self._table)
        try:
            yield self._points
        finally:
            if len(self._points) > self._saved:
                self._save()

    def add(self, point: Point) -> None:
        self._points.append(point)
        if time.monotonic() >= self._next_save:
            self._save()

    def _document(self, sweep: Sweep) -> dict[str, Any]:
        document = sweep.to_dict()
        document["call"]["fingerprint"] = self._probe
        return document

    def _save(self) -> None:
        if self._record is None:
            return
        started, sweep = time.monotonic(), self._result(self._points)
        write_whole(self._record, to_json(self._document(sweep)) + "\n")
        if self._table:
            write_whole(self._table, csv_text(sweep.to_frame()))
        self._saved = len(self._points)
        self._next_save = started + (time.monotonic() - started) / _SHARE_SAVING

    def _read(self, record: Path) -> list[Point]:
        ours = self._document(self._result([]))
        try:
            theirs = json.loads(record.read_bytes())
            points = [Point.from_dict(each) for each in theirs["points"]]
            difference = next(_differences(ours, theirs), None)
        except OSError as error:
            raise InputError(f"cannot read this file: {error.strerror}", source=str(record)) from None
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise _refusal("this file exists, and is not a saved sweep", record) from None
        if difference:
            raise _refusal(f"this file holds a different study ({difference})", record)
        return points


def _differences(ours: dict[str, Any], theirs: dict[str, Any]) -> Iterator[str]:
    if ours["call"]["scenarios"] != theirs["call"]["scenarios"]:
        yield "its scenario differs"
    if ours["call"]["options"].get("processes") != theirs["call"]["options"].get("processes"):
        yield "it had other SimPy processes"
    # A sweep from before there was conditioning had none.
    saved = {"conditioning": False, **theirs["call"]["options"]}
    for key, value in ours["call"]["options"].items():
        if key == "vary" and list(value.items()) != list(saved[key].items()):
            yield "it varies other paths or values"
        if value != (other := saved[key]):
            yield f"its {key} is {'the default' if other is None else other}"
    for name in ("perishsim", "numpy", "scipy"):
        if ours["versions"][name] != theirs["versions"][name]:
            yield f"it was made with {name} {theirs['versions'][name]}"
    # A result saved by `save` has none.
    if theirs["call"].get("fingerprint") not in (None, ours["call"]["fingerprint"]):
        yield "a policy's code has changed, or draws random numbers of its own"


def _refusal(problem: str, path: Path) -> InputError:
    return InputError(f"{problem}; choose another name, or delete it to start afresh", source=str(path))
