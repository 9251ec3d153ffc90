"""What a study can keep of the one that its output holds, finished or not."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hpcphase.arrays import Flags
from hpcphase.errors import InputError, counted, listing
from hpcphase.io.stores.journal import Journal
from hpcphase.io.stores.ownership import has_readable_work
from hpcphase.io.stores.store import open_result, stored_attributes, work_folder
from hpcphase.io.stores.workspace import restore_result
from hpcphase.version import source_digest
from hpcphase.workflows.studies.hashes import own_part
from hpcphase.workflows.studies.outline import Outline
from hpcphase.workflows.studies.plan import Plan
from hpcphase.workflows.studies.stored_cells import hashes_of, spellings, stored_outcomes
from hpcphase.workflows.studies.tally import succeeded

FITS_PER_ENTRY = 100


@dataclass(frozen=True)
class Inheritance:
    jobs: frozenset[str] = frozenset()  # whose every cell the new study has
    stored: xr.Dataset | None = None
    cell_of: dict[str, int] | None = None  # by hash, a stored cell that did not fail

    def enter(self, plan: Plan, folder: Path) -> None:
        """Copy the stored cells into the journal, which then has all that is known."""
        if self.stored is None or not self.cell_of:
            return
        journal = Journal(folder)
        wanted = {*plan.hashes} - succeeded(journal)
        cells = {fit: cell for fit, cell in self.cell_of.items() if fit in wanted}
        outcomes = zip(cells, stored_outcomes(self.stored, [*cells.values()]), strict=True)
        while batch := dict(islice(outcomes, FITS_PER_ENTRY)):
            journal.append({"fits": [*batch], "outcomes": [*batch.values()]})

    def known(self, plan: Plan, store: Path) -> set[str]:
        """The hashes of the fits that need not be made."""
        known = {*(self.cell_of or ())}
        outline = _unfinished(store)
        if outline and outline.attributes["job"] in (plan.identity, *self.jobs):
            known |= succeeded(Journal(work_folder(store)))
        return known


def find_inheritance(plan: Plan, store: Path, *, overwrite: bool, extend: bool) -> Inheritance:
    """Refuses to ``extend`` a study if one of its cells would be lost."""
    if overwrite and extend:
        raise InputError("--extend keeps the earlier cells, and --overwrite does not. Give one.")
    if overwrite:
        return Inheritance()
    restore_result(store)
    if extend:
        return _inherit(plan, store)
    # The same command retries the cells that failed, also if their files were mended meanwhile.
    stored, outline = stored_attributes(store) or {}, _unfinished(store)
    is_own = stored.get("hpcphase_source") == source_digest()
    if (is_own and stored["failed_cells"]) or (outline and outline.faults and not stored):
        with suppress(InputError):
            found = _inherit(plan, store)
            before = (
                _labels(found.stored) if found.stored is not None else outline and outline.labels
            )
            if before == plan.outline.labels:
                return found
    return Inheritance()


def _inherit(plan: Plan, store: Path) -> Inheritance:
    found = Inheritance()
    if (attributes := stored_attributes(store)) is not None:
        if (command := attributes["command"]) != "sweep":
            raise InputError(f"{store} is a result of {command}, and no study to extend.")
        stored = open_result(store).load()
        labels = _labels(stored)
        if (hashes := hashes_of(stored, plan)) is None:
            raise _refusal(f"some cells of {store}", _differences(plan, attributes, labels))
        sound = stored["error"].to_numpy() == ""
        lost = sound & _is_lacking(plan, hashes).reshape(sound.shape)
        _check_none_lost(plan, lost, str(store), attributes, labels)
        cell_of = {hashes[cell]: cell for cell in np.flatnonzero(sound).tolist()}
        found = Inheritance(frozenset({attributes["job"]}), stored, cell_of)
    outline = _unfinished(store)
    if outline and (job := outline.attributes["job"]) not in (plan.identity, *found.jobs):
        lost = _is_lacking(plan, outline.hashes) & [
            it not in outline.faults for it in outline.hashes
        ]
        name = f"the unfinished {store}"
        _check_none_lost(plan, lost[outline.fit_of], name, outline.attributes, outline.labels)
        found = replace(found, jobs=found.jobs | {job})
    return found


def _is_lacking(plan: Plan, hashes: list[str]) -> Flags:
    own = {*map(own_part, plan.hashes)}
    return np.array([own_part(it) not in own for it in hashes])


def _check_none_lost(
    plan: Plan, lost: Flags, name: str, attributes: dict[str, Any], labels: dict[str, list[Any]]
) -> None:
    if not lost.any():
        return
    changed = []
    if "recording" in labels:
        places = np.unique(np.nonzero(lost)[list(labels).index("recording")])
        changed = [labels["recording"][it] for it in places]
    causes = _differences(plan, attributes, labels, changed)
    raise _refusal(f"{counted(int(lost.sum()), 'cell')} of {name}", causes)


def _unfinished(store: Path) -> Outline | None:
    return Outline.load(work_folder(store)) if has_readable_work(store) else None


def _labels(stored: xr.Dataset) -> dict[str, list[Any]]:
    return {dim: stored[dim].to_numpy().tolist() for dim in stored.attrs["axes"]}


def _refusal(what: str, causes: Iterator[str]) -> InputError:
    cause = next(causes, "its data or settings are not those of the earlier study")
    return InputError(
        f"This study lacks {what}, since {cause}. --extend only adds cells. Keep the earlier "
        "settings and values beside the new ones, or choose another output."
    )


def _differences(
    plan: Plan, before: dict[str, Any], labels: dict[str, list[Any]], recordings: Sequence[str] = ()
) -> Iterator[str]:
    """Why cells of the earlier study are not this one's, with the surest cause first."""
    now = plan.outline.attributes
    old, new = before["settings"], now["settings"]
    if before["subject"] != now["subject"]:
        yield f"that is a study of {before['subject']}"
    for key in ("keep", "theory"):
        if old[key] != new[key]:
            yield f"{key} was {old[key]!r}, and is now {new[key]!r}"
    for dim, values in labels.items():
        present = {it for label in plan.outline.labels.get(dim, []) for it in spellings(label)}
        if gone := [str(it) for it in values if it not in present]:
            yield f"{dim} no longer has {listing(gone)}"
    for key in sorted({*old["fixed"], *new["fixed"]} - {"network", "recording"}):
        was, varied = old["fixed"].get(key), [it for it in plan.study.axes if key in it.keys]
        values = [it.get(key) for it in varied[0].options] if varied else [new["fixed"].get(key)]
        if was not in values:
            was, values = ("not set" if was is None else repr(was)), [*filter(None, values)]
            yield f"{key} was {was}, and is now {listing([*map(repr, values)]) or 'not set'}"
    if 0 < len(recordings) < len(labels.get("recording", ())):
        yield f"the data of {listing(recordings)} have changed"
    hashes = {it["sha256"] for it in now["inputs"]}
    for file in before["inputs"]:
        if file["role"] != "study" and file["sha256"] not in hashes:
            yield f"{file['name']} has changed, or is no longer read"
    for dim in sorted({*plan.dims} - {*labels}):
        yield f"the new axis {dim} lacks the value that the earlier study had"
