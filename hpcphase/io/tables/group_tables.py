"""Groups of units, as a table or as a line of text."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from hpcphase.errors import InputError
from hpcphase.io.files import FilePath
from hpcphase.io.tables.columns import GROUP, UNIT
from hpcphase.io.tables.table import read_table
from hpcphase.recordings.names import unit_name

Groups = Mapping[str, Sequence[object]] | FilePath


def read_groups(groups: Groups) -> dict[str, list[str]]:
    """From a mapping, a table with the columns ``unit,group``, or ``core=a,b;shell=c,d``."""
    if isinstance(groups, str) and "=" in groups and not Path(groups).is_file():
        parts = [part.partition("=") for part in groups.split(";") if part.strip()]
        groups = {name.strip(): [*map(str.strip, units.split(","))] for name, _, units in parts}
    if not isinstance(groups, Mapping):
        table = read_table(Path(groups), ["unit", "group"])
        unit, group = (table.labels(table.require(names, "unit,group")) for names in (UNIT, GROUP))
        groups = {name: units.tolist() for name, units in unit.groupby(group, sort=False)}
    if not groups or any(isinstance(units, str) or not len(units) for units in groups.values()):
        raise InputError("Give each group a list of units, as in core=a,b;shell=c,d.")
    return {unit_name(name): [*map(unit_name, units)] for name, units in groups.items()}
