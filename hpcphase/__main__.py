from hpcphase.cli.shortcuts.leaving import leaving_quickly
from hpcphase.cli.shortcuts.libraries import spare_libraries
from hpcphase.imports import list_folders_once


def run() -> None:
    """The command, in a process that does nothing else."""
    list_folders_once()
    spare_libraries()
    with leaving_quickly():
        from hpcphase.cli.main import main

        main()


if __name__ == "__main__":
    run()
