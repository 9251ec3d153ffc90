"""A network's settings, from a TOML file or a dictionary, with any overrides."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

from hpcphase.errors import InputError, near_spelling
from hpcphase.io.files import FilePath, fingerprint
from hpcphase.io.settings_files import Settings, SettingsFile, as_mapping, copied
from hpcphase.io.tables.truth_tables import read_truth
from hpcphase.models.model import Model
from hpcphase.schema import SettingError, within
from hpcphase.simulation.spec import Link, NetworkSpec, Population


class NetworkFile(SettingsFile):
    def spec(self) -> NetworkSpec:
        for key in self.settings.keys() - NetworkSpec.model_fields.keys():
            for table, schema in (("cells", Population), ("links", Link)):
                if key in schema.model_fields and isinstance(self.settings.get(table), Mapping):
                    place = f"{table}.{next(iter(self.settings[table]), 'NAME')}.{key}"
                    raise SettingError((key,), f"This belongs in a table. Did you mean {place}?")
        return NetworkSpec(**self.settings)

    def with_models(self, models: Settings | None) -> "NetworkFile":
        settings = copied(self.settings)
        for name, model in as_mapping("models", models).items():
            settings.setdefault("models", {})[name] = (
                model.model_dump() if isinstance(model, Model) else model
            )
        return replace(self, settings=settings)

    def with_overrides(self, overrides: Settings) -> "NetworkFile":
        """With the overrides, and with the edges that it names read from their files."""
        settings = copied(self.settings)
        for key, value in overrides.items():
            _override(settings, key, value)
        found = replace(self, settings=settings, overridden=[*overrides], inputs={**self.inputs})
        with found.locating_errors():
            _read_edge_files(found)
        return found


def read_network(
    network: FilePath | Settings, overrides: Settings | None, models: Settings | None
) -> NetworkFile:
    found = NetworkFile.read(network, "network").with_models(models)
    return found.with_overrides(as_mapping("overrides", overrides))


def _override(settings: dict[str, Any], key: str, value: Any) -> None:
    """A value of None removes the key."""
    *tables, name = key.split(".")
    table: Any = settings
    for depth, part in enumerate(tables):
        if depth == 1 and tables[0] in ("cells", "links") and part not in table:
            raise InputError(
                f"Cannot set {key}: there is no [{tables[0]}.{part}].{near_spelling(part, table)}"
            )
        table = table.setdefault(part, {})
        if not isinstance(table, dict):
            raise InputError(f"Cannot set {key}: {'.'.join(tables[: depth + 1])} is not a table.")
    if value is None:
        table.pop(name, None)
    else:
        table[name] = copied(value) if isinstance(value, Mapping) else value


def _read_edge_files(network: NetworkFile) -> None:
    links = network.settings.get("links")
    for name, link in links.items() if isinstance(links, dict) else ():
        if isinstance(link, dict) and isinstance(link.get("edges"), str | PathLike):
            path = network.resolve_path(link["edges"])
            with within("links", name, "edges"):
                truth = read_truth(path)
                if not_numbers := [
                    it for it in (*truth.source, *truth.target) if not it.isdecimal()
                ]:
                    raise InputError(
                        f"{path} must number cells from 0, but has {not_numbers[0]!r}."
                    )
            weights = [] if truth.weight is None else [truth.weight.tolist()]
            columns = map(int, truth.source), map(int, truth.target), *weights
            link["edges"] = [list(edge) for edge in zip(*columns, strict=True)]
            network.inputs[path] = fingerprint(path, "edges")
