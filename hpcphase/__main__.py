import os

if __name__ == "__main__":
    if "SLURM_JOB_ID" in os.environ:
        from hpcphase.imports import list_folders_once

        list_folders_once()
    from hpcphase.cli.main import main

    main()
