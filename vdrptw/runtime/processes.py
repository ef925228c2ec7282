"""Child interpreters that Ctrl-C does not reach, and that never outlive their parent, nor does what they start.

The parent holds a lifeline, which the system closes however the parent dies. On Windows it is the one handle of a Job
Object, which kills its members when it is closed. Elsewhere it is a pipe, and a watcher then kills the child's group.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import uuid
from importlib import import_module
from typing import Any

if sys.platform == "win32":
    import win32api
    import win32job


class Child(subprocess.Popen[bytes]):
    """Calls `module.function(*arguments)`. Unlike `multiprocessing`, this never imports the caller's script again.

    `scratch` is the child's temporary folder. It is removed if the parent dies, except on Windows.
    """

    def __init__(self, module: str, function: str, *arguments: str, scratch: str = "", **options: Any) -> None:
        variables = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        variables |= {"TMPDIR": scratch} if scratch else {}
        with contextlib.ExitStack() as until_started:
            if sys.platform == "win32":
                self._lifeline = win32job.CreateJobObject(None, theirs := f"vdrptw-{uuid.uuid4()}")
                limits = win32job.QueryInformationJobObject(self._lifeline, win32job.JobObjectExtendedLimitInformation)
                limits["BasicLimitInformation"]["LimitFlags"] = win32job.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
                win32job.SetInformationJobObject(self._lifeline, win32job.JobObjectExtendedLimitInformation, limits)
                options |= {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
            else:
                theirs, ours = os.pipe()
                until_started.callback(os.close, theirs)
                self._lifeline = os.fdopen(ours, "wb")
                options |= {"start_new_session": True, "pass_fds": [theirs]}
            program = f"import sys; from {__name__} import _begin; _begin(*sys.argv[1:])"
            command = [sys.executable, "-P", "-c", program, str(theirs), scratch, module, function, *arguments]
            super().__init__(command, env=variables, **options)

    def stop(self) -> None:
        """Kill it, if it still runs, and all that it started."""
        if sys.platform == "win32":
            self.kill()  # it may not have joined the job yet
        elif not self._lifeline.closed:
            with contextlib.suppress(ProcessLookupError, PermissionError):  # macOS refuses a group of zombies
                os.killpg(self.pid, signal.SIGKILL)
        self._lifeline.close()
        self.wait()


def _begin(lifeline: str, scratch: str, module: str, function: str, *arguments: str) -> None:
    if sys.platform == "win32":
        # The child joins by itself, since in a virtual environment the parent knows only its launcher.
        job = win32job.OpenJobObject(win32job.JOB_OBJECT_ASSIGN_PROCESS, False, lifeline)
        win32job.AssignProcessToJobObject(job, win32api.GetCurrentProcess())
        job.close()
    elif os.fork() == 0:  # a thread would not get a turn while native code holds the interpreter's lock
        try:
            os.dup2(int(lifeline), 0)
            os.closerange(1, 3)
            os.read(0, 1)
            if scratch:
                shutil.rmtree(scratch, ignore_errors=True)
        finally:
            os.killpg(0, signal.SIGKILL)
    getattr(import_module(module), function)(*arguments)
