"""The networks, studies, cluster files and job scripts that come with the package."""

from pathlib import Path

from hpcphase.errors import InputError, listing
from hpcphase.io.files import FilePath

PACKAGE = Path(__file__).parents[1]


def copy_examples(folder: FilePath = ".") -> list[Path]:
    """Copy the shipped ``configs/`` and ``jobs/`` into a folder, and return the files.

    Parameters
    ----------
    folder
        Where to put them. It is made if it does not exist.

    Raises
    ------
    InputError
        Before anything is copied, if a file of one of their names is there and differs.
    """
    # A wheel holds them inside the package, and a checkout beside it.
    home = PACKAGE / "shipped" if (PACKAGE / "shipped").is_dir() else PACKAGE.parent
    shipped = sorted([*home.glob("configs/*/*.toml"), *home.glob("jobs/*.sbatch")])
    copies = {Path(folder, path.relative_to(home)): path.read_bytes() for path in shipped}
    if own := [str(it) for it, text in copies.items() if it.exists() and it.read_bytes() != text]:
        raise InputError(f"Changed since they were copied: {listing(own)}. Choose another folder.")
    try:
        for path, text in copies.items():
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(text)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Choose another.") from None
    return list(copies)
