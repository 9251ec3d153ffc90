"""Print the path of the uv that uv.lock names, after fetching it if need be.

It is fetched into the checkout's .uv, or into a folder that is given as the argument.
Only the standard library is used, since a system's Python often lacks both pip and venv.
"""

import hashlib
import io
import platform
import sys
import tomllib
import urllib.request
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    packages = tomllib.loads((ROOT / "uv.lock").read_text())["package"]
    locked = next(package for package in packages if package["name"] == "uv")
    program = ROOT / ".uv" / locked["version"] / "uv"
    if not program.exists() and sys.argv[1:]:
        program = Path(sys.argv[1]).resolve() / "uv"
    if not program.exists():
        program.parent.mkdir(parents=True, exist_ok=True)
        draft = program.with_suffix(".part")
        draft.write_bytes(_download(locked["wheels"]))
        draft.chmod(0o755)
        draft.replace(program)
    print(program)


def _download(wheels: list[dict[str, str]]) -> bytes:
    system, machine = "macosx" if sys.platform == "darwin" else "manylinux", platform.machine()
    fitting = [w for w in wheels if system in w["url"] and f"_{machine}." in w["url"]]
    if not fitting:
        sys.exit(f"There is no uv for {sys.platform} on {machine}. Install with `pip install .`")
    try:
        with urllib.request.urlopen(fitting[0]["url"], timeout=180) as response:
            wheel = response.read()
    except OSError as error:
        sys.exit(f"Could not download uv: {error}. The first run needs to reach the package index.")
    if f"sha256:{hashlib.sha256(wheel).hexdigest()}" != fitting[0]["hash"]:
        sys.exit("The download of uv does not match its hash in uv.lock.")
    with zipfile.ZipFile(io.BytesIO(wheel)) as archive:
        return archive.read(
            next(name for name in archive.namelist() if name.endswith("scripts/uv"))
        )


if __name__ == "__main__":
    main()
