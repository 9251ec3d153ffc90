"""Dask's dashboard. It has no password, so it listens on loopback only."""

import getpass
import os
import socket
from importlib.util import find_spec
from typing import Any

from hpcphase.errors import InputError

LOOPBACK = "127.0.0.1:0"


def check_dashboard() -> None:
    if find_spec("bokeh") is None:
        raise InputError('The dashboard needs Bokeh. Install the extra: pip install ".[dashboard]"')


def way_to_dashboard(cluster: Any) -> str:
    port, host = cluster.scheduler.http_server.port, socket.gethostname()
    user, login = getpass.getuser(), os.environ.get("SLURM_SUBMIT_HOST", host)
    jump = "" if login == host else f"-J {user}@{login} "  # a node is reached by way of the login
    return (
        f"Dashboard: http://127.0.0.1:{port}/status\n"
        f"From another machine, first run: ssh -L {port}:127.0.0.1:{port} {jump}{user}@{host}"
    )
