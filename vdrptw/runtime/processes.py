"""Child interpreters that Ctrl-C does not reach, and that can be killed with all that they started."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Mapping
from typing import Any


def start_python(
    module: str, function: str, *arguments: str, env: Mapping[str, str] | None = None, **streams: Any
) -> "subprocess.Popen[bytes]":
    """Unlike `multiprocessing`, this never imports the caller's script again."""
    program = f"import sys; from {module} import {function}; {function}(*sys.argv[1:])"
    variables = {**os.environ, **(env or {}), "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "-P", "-c", program, *arguments]
    return subprocess.Popen(command, env=variables, start_new_session=True, **streams)


def kill_with_children(process: "subprocess.Popen[bytes]") -> None:
    if process.poll() is None:
        with contextlib.suppress(ProcessLookupError):
            process.kill() if sys.platform == "win32" else os.killpg(process.pid, signal.SIGKILL)
    process.wait()
