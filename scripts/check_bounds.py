"""Fail unless each of hpcphase's dependencies is installed at exactly its lower bound.

scripts/lowest runs this. A resolver raises a bound without a word when that version does not
exist, has no wheel, or conflicts with another dependency.
"""

import sys
from collections.abc import Iterator
from importlib import metadata

from packaging.requirements import Requirement
from packaging.version import Version


def problems() -> Iterator[str]:
    requirements = {it.name: it for it in map(Requirement, metadata.requires("hpcphase") or ())}
    for name, requirement in requirements.items():
        bounds = [it.version for it in requirement.specifier if it.operator == ">="]
        try:
            installed = metadata.version(name)
        except metadata.PackageNotFoundError:
            yield f"{name} is not installed. Add its extra to scripts/lowest."
            continue
        if not bounds:
            yield f"{name} has no lower bound. Give it one in pyproject.toml."
        elif Version(installed) != Version(bounds[0]):
            yield (
                f"{name}>={bounds[0]} is stated, but the lowest version that installs is "
                f"{installed}. Raise the bound in pyproject.toml."
            )


if __name__ == "__main__":
    sys.exit("\n".join(problems()) or 0)
