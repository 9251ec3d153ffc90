"""What a study's journal says: each fit's outcome, the tasks that are left, and the time left."""

import statistics
import time
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from hpcphase.errors import listing
from hpcphase.io.stores.journal import Entry, Journal
from hpcphase.workflows.studies.outcomes import Outcome


def latest_outcomes(journal: Journal) -> Iterator[tuple[str, Outcome]]:
    """Each fit's hash with its success, or else its last failure. Few are in memory at once."""
    chosen: dict[str, tuple[bool, int]] = {}
    for index, entry in enumerate(journal.entries()):
        for fit, outcome in _outcomes(entry):
            chosen[fit] = max(chosen.get(fit, (False, 0)), ("error" not in outcome, index))
    for index, entry in enumerate(journal.entries()):
        yield from (it for it in _outcomes(entry) if it[0] in chosen and chosen[it[0]][1] == index)


def succeeded(journal: Journal) -> set[str]:
    """The hashes of the fits that are done, and the names of the other tasks that are."""
    done = set[str]()
    for entry in journal.entries():
        done.update(fit for fit, outcome in _outcomes(entry) if "error" not in outcome)
        if entry.get("error") == "" and "fits" not in entry:
            done.add(entry["task"])
    return done


def _outcomes(entry: Entry) -> Iterator[tuple[str, Outcome]]:
    fits = entry.get("fits", ())
    return zip(
        fits, entry.get("outcomes") or [{"error": entry.get("error")}] * len(fits), strict=True
    )


@dataclass
class Tally:
    """Of the latest run."""

    earlier: int = 0  # tasks that were done before it
    planned: dict[str, Sequence[str | float]] = field(default_factory=dict)  # kinds and seconds
    errors: dict[str, str] = field(default_factory=dict)  # of those that ended; empty if none
    timed: dict[str, tuple[float, float]] = field(default_factory=dict)  # seconds, and the end
    began: float = 0.0
    latest: float = 0.0  # the time of the last entry

    @classmethod
    def of(cls, journal: Journal) -> "Tally":
        tally = cls()
        for entry in journal.entries():
            if isinstance(entry.get("plan"), dict):
                tally = cls(entry["done"], entry["plan"], began=entry["ended"], latest=tally.latest)
            elif entry.get("task") in tally.planned:
                tally.errors[entry["task"]] = entry["error"]
                if "seconds" in entry and not entry["error"]:
                    tally.timed[entry["task"]] = entry["seconds"], entry["ended"]
            tally.latest = max(tally.latest, entry["ended"])
        return tally

    @property
    def causes(self) -> Counter[str]:
        return Counter(filter(None, self.errors.values()))

    @property
    def done(self) -> int:
        return self.earlier + len(self.errors) - self.causes.total()

    @property
    def left(self) -> list[str]:
        return [name for name in self.planned if name not in self.errors]

    @property
    def shards_left(self) -> list[int]:
        return sorted({int(name.partition("@")[2]) for name in self.left if "@" in name})

    def seconds_left(self) -> float | None:
        """The planned cost of the rest, corrected by how each kind of task has gone so far."""
        if not self.timed:
            return None
        ratios = defaultdict(list)
        for name, (seconds, _) in self.timed.items():
            kind, planned = self.planned[name]
            ratios[kind].append(seconds / float(planned))
        # A median, since each worker's first task also loads the libraries.
        ratio = {kind: statistics.median(each) for kind, each in ratios.items()}
        left = [self.planned[name] for name in self.left]
        work = [ratio.get(kind, 1) * float(planned) for kind, planned in left]
        first = min(end - seconds for seconds, end in self.timed.values())
        busy = sum(seconds for seconds, _ in self.timed.values()) / max(self.latest - first, 1e-3)
        whole = sum(work) / min(busy, len(work) or 1)
        return max(whole - (time.time() - self.latest), whole / 10)


def name_shards(indices: Collection[int]) -> str:
    return f"shard{'s' * (len(indices) > 1)} {listing([*map(str, indices)], 12)}"
