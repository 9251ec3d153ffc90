"""Whose result an output holds, and whose unfinished work lies beside it."""

import json
import time
from collections.abc import Collection
from pathlib import Path
from typing import Any

from hpcphase.errors import InputError
from hpcphase.io.stores.store import stored_attributes, work_folder
from hpcphase.version import __version__, source_digest

MARKER = "hpcphase-job.json"
EXTEND = "add to it with --extend, "


def is_done(store: Path, job: str, *, overwrite: bool, builds_on: Collection[str] = ()) -> bool:
    """Whether the store holds this job's result. Refuses one that may not be replaced."""
    if not store.exists() or (store.is_dir() and not any(store.iterdir())):
        return False
    attributes = stored_attributes(store)
    if attributes is None:
        raise InputError(
            f"{store} exists and is not an hpcphase result, so it is never replaced. "
            "Choose another output."
        )
    if attributes.get("job") not in (job, *builds_on) and not overwrite:
        raise InputError(
            f"{store} holds the result of another job (other data or settings). Choose another "
            f"output, {EXTEND * (attributes.get('command') == 'sweep')}or replace it with "
            "--overwrite."
        )
    return not overwrite and attributes.get("job") == job and not attributes.get("failed_cells")


def mark(store: Path, job: str) -> None:
    """Stamp the work folder as this job's and this code's."""
    stamp = {"job": job, "hpcphase_version": __version__, "source": source_digest()}
    draft = work_folder(store) / "marker.draft"
    if not (marker := draft.with_name(MARKER)).exists():
        marker.touch()  # a folder with other files but no marker is not ours
    draft.write_text(json.dumps(stamp | {"replaces": _written(store), "claimed": time.time()}))
    draft.replace(marker)


def marker_of(store: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((work_folder(store) / MARKER).read_text()))
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        return {}


def has_checkpoints(store: Path) -> bool:
    folder = work_folder(store)
    return any(folder.glob("*.npz")) or any(folder.glob("*.jsonl"))


def is_published(store: Path) -> bool:
    """Whether the store holds all that the work beside it was for, so that the work is spent."""
    stored, marker = stored_attributes(store), marker_of(store)
    if stored is None or stored.get("failed_cells"):
        return False
    # Under --overwrite, the same job's earlier result is there all along.
    is_new = marker.get("replaces") != _written(store)
    return not marker or (marker.get("job") == stored.get("job") and is_new)


def has_unfinished_work(store: Path) -> bool:
    return has_checkpoints(store) and not is_published(store)


def other_version(store: Path) -> str | None:
    """What left unfinished work beside the store, if it was not this very code."""
    if (
        not has_unfinished_work(store)
        or (stamp := marker_of(store)).get("source") == source_digest()
    ):
        return None
    version = stamp.get("hpcphase_version", "unknown")
    return (
        f"another version of hpcphase ({version}{', with other code' * (version == __version__)})"
    )


def has_readable_work(store: Path) -> bool:
    """Whether unfinished work lies beside the store, and this very code left it."""
    return has_unfinished_work(store) and not other_version(store)


def can_resume(store: Path, job: str, *, overwrite: bool, builds_on: Collection[str] = ()) -> bool:
    """Whether the work beside the store serves this job. Refuses work that may not be discarded."""
    if not has_unfinished_work(store):
        return False
    owner, version = marker_of(store).get("job"), other_version(store)
    if owner in (job, *builds_on) and not version:
        return True
    # A study with failed cells keeps its work, but its store has all that succeeded.
    is_stored = owner in builds_on and owner == (stored_attributes(store) or {}).get("job")
    if overwrite or is_stored:
        return False
    folder = work_folder(store)
    if version:
        raise InputError(
            f"{folder} holds the unfinished work of {version}, whose numbers may differ. Finish it "
            "with that version, choose another output, or discard it with --overwrite."
        )
    raise InputError(
        f"{folder} holds the unfinished work of another job. Finish that job, "
        f"{EXTEND * any(folder.glob('*.jsonl'))}choose another output, or discard it with "
        "--overwrite."
    )


def _written(store: Path) -> int | None:
    root = store / "zarr.json"
    return root.stat().st_mtime_ns if root.exists() else None
