"""Starting a local run's jobs without importing their libraries each time.

Most jobs work for less time than MNE or TensorFlow takes to import. So a local run keeps one
process that imports on first request and forks for each job. A job is still a process of its own.
Snakemake's command waits for it, lends it its log and environment, and takes it along when killed.
"""

import json
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NamedTuple, NoReturn

ADDRESS_VARIABLE = "ANESFLOW_WARM_START"
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Request(NamedTuple):
    stage: str
    job_file: str
    # To import before the fork, so that later jobs have them too.
    modules: list[str]
    environment: dict[str, str]


# Takes the stage and the job's file.
Runner = Callable[[str, str], None]


def start_server(environment: dict[str, str]) -> "subprocess.Popen[bytes] | None":
    """The server lives until its standard input closes, which any end of this process does."""
    # Elsewhere, system libraries do not survive a fork.
    if sys.platform != "linux" or os.environ.get(ADDRESS_VARIABLE) == "off":
        return None
    address = Path(tempfile.mkdtemp(prefix="anesflow-")) / "socket"
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(str(address))
        except OSError:
            address.parent.rmdir()
            return None
        listener.listen(1024)
        os.environ[ADDRESS_VARIABLE] = str(address)
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            env=os.environ | environment | dict.fromkeys(_THREAD_VARIABLES, "1"),
        )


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


def _be_the_job(
    connection: socket.socket, request: Request, streams: list[int], run: Runner
) -> NoReturn:
    def end_with_client() -> None:
        with suppress(OSError):
            connection.recv(1)
        os._exit(1)

    code = 1
    try:
        connection.sendall(b".")
        threading.Thread(target=end_with_client, daemon=True).start()
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        for number, stream in enumerate(streams, start=1):
            os.dup2(stream, number)
        os.environ.update(request.environment)
        run(request.stage, request.job_file)
        code = 0
    except SystemExit:
        pass
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
        with suppress(OSError):
            connection.sendall(bytes([code]))
        os._exit(code)


def serve(listener: socket.socket, run: Runner) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with suppress(OSError, TypeError, ValueError), listener.accept()[0] as connection:
            streams = socket.recv_fds(connection, 1, 2)[1]
            with connection.makefile("rb") as lines:
                request = Request(*json.loads(lines.readline()))
            for module in request.modules:
                # The job imports it again, and then reports the failure in its own log.
                with suppress(Exception):
                    import_module(module)
            if os.fork() == 0:
                listener.close()
                _be_the_job(connection, request, streams, run)
            for stream in streams:
                os.close(stream)


if __name__ == "__main__":
    from anesflow.runtime.job import run_job

    with socket.socket(fileno=int(sys.argv[1])) as inherited:
        path = Path(inherited.getsockname())
        try:
            serve(inherited, run_job)
        finally:
            path.unlink()
            path.parent.rmdir()
            os._exit(0)  # Unloading TensorFlow takes seconds.
