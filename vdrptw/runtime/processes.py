"""Child interpreters that Ctrl-C does not reach, and that never outlive their parent, nor does what they start."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
from importlib import import_module
from typing import Any

_HAS_GROUPS = sys.platform != "win32"


class Child(subprocess.Popen[bytes]):
    """Calls `module.function(*arguments)`. Unlike `multiprocessing`, this never imports the caller's script again.

    `scratch` is the child's temporary folder, which is removed if the parent dies.
    """

    def __init__(self, module: str, function: str, *arguments: str, scratch: str = "", **streams: Any) -> None:
        variables = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        variables |= {"TMPDIR": scratch} if scratch else {}
        # Nothing is written to this pipe. The system closes our end when we die, however we die.
        theirs, ours = os.pipe()
        self._lifeline = os.fdopen(ours, "wb")
        program = f"import sys; from {__name__} import _begin; _begin(*sys.argv[1:])"
        command = [sys.executable, "-P", "-c", program, str(theirs), scratch, module, function, *arguments]
        try:
            kept = [theirs] if _HAS_GROUPS else []
            super().__init__(command, env=variables, start_new_session=True, pass_fds=kept, **streams)
        finally:
            os.close(theirs)

    def stop(self) -> None:
        """Kill it, if it still runs, and all that it started."""
        if not self._lifeline.closed:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL) if _HAS_GROUPS else self.kill()
            self._lifeline.close()
        self.wait()


def _begin(lifeline: str, scratch: str, module: str, function: str, *arguments: str) -> None:
    # The watcher is a process, since a thread would not get a turn while native code holds the interpreter's lock.
    if _HAS_GROUPS and os.fork() == 0:
        try:
            os.dup2(int(lifeline), 0)
            os.closerange(1, 3)
            os.read(0, 1)
            if scratch:
                shutil.rmtree(scratch, ignore_errors=True)
        finally:
            os.killpg(0, signal.SIGKILL)
    getattr(import_module(module), function)(*arguments)
