import sys

import pytest

from hpcphase.cli.main import main


@pytest.fixture
def command(folder, monkeypatch, capsys):
    """Runs hpcphase, and gives its status, its output on one line, and its errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["hpcphase", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        printed = capsys.readouterr()
        return stopped.value.code, " ".join(printed.out.split()), printed.err

    return run
