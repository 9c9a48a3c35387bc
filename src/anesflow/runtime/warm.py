"""Starting a local run's jobs without importing their libraries each time.

Most jobs work for less time than MNE or TensorFlow takes to import. So a local run keeps one
process that imports on first request and forks for each job. A job is still a process of its own.
Snakemake's command waits for it, lends it its log and environment, and takes it along when killed.

This is that command's side. Each job pays for what it imports.
"""

import json
import os
import socket
import sys
from typing import NamedTuple

ADDRESS_VARIABLE = "ANESFLOW_WARM_START"


class Request(NamedTuple):
    stage: str
    job_file: str
    # To import before the fork, so that later jobs have them too.
    modules: list[str]
    environment: dict[str, str]


def delegate(stage: str, job_file: str, modules: list[str]) -> int | None:
    """The exit code of the job, or None if there is no server and it should run here."""
    # The server's libraries were loaded with one thread.
    if os.environ.get("OMP_NUM_THREADS") != "1":
        return None
    with socket.socket(socket.AF_UNIX) as connection:
        request = Request(stage, job_file, modules, dict(os.environ))
        try:
            connection.connect(os.environ[ADDRESS_VARIABLE])
            socket.send_fds(connection, [b"."], [sys.stdout.fileno(), sys.stderr.fileno()])
            connection.sendall(json.dumps(request).encode() + b"\n")
            if not connection.recv(1):
                return None
        except (KeyError, OSError):
            return None
        if not (code := connection.recv(1)):
            print("Error: the job was killed, perhaps for lack of memory. Use fewer --cores.")
        return code[0] if code else 1
