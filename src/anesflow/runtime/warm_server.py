"""The process that forks a local run's jobs: see warm.py."""

import gc
import json
import os
import select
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
from typing import NoReturn

from anesflow.runtime.warm import ADDRESS_VARIABLE, Request

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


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
        gc.enable()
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


def _reap() -> None:
    """Ignoring SIGCHLD would do, but then no job's processor time would count as the run's."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def serve(listener: socket.socket, run: Runner, rehearse: Callable[[str], None]) -> None:
    # Imports leave little garbage, and a job that looked through them would copy their pages.
    gc.disable()
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with suppress(OSError, TypeError, ValueError), listener.accept()[0] as connection:
            streams = socket.recv_fds(connection, 1, 2)[1]
            with connection.makefile("rb") as lines:
                request = Request(*json.loads(lines.readline()))
            # The job does both again, and then reports a failure in its own log.
            for module in request.modules:
                with suppress(Exception):
                    import_module(module)
            with suppress(Exception):
                rehearse(request.stage)
            _reap()
            gc.freeze()
            if os.fork() == 0:
                listener.close()
                _be_the_job(connection, request, streams, run)
            for stream in streams:
                os.close(stream)


if __name__ == "__main__":
    from anesflow.runtime.job import build_contracts, run_job

    with socket.socket(fileno=int(sys.argv[1])) as inherited:
        path = Path(inherited.getsockname())
        try:
            serve(inherited, run_job, build_contracts)
        finally:
            _reap()
            path.unlink()
            path.parent.rmdir()
            os._exit(0)  # Unloading TensorFlow takes seconds.
