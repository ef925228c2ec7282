"""Standard error: notes, and progress as one line that is redrawn on a terminal, or occasional lines elsewhere."""

import os
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import TextIO

from rich.console import Console
from rich.live import Live
from rich.text import Text

from vdrptw.core.errors import InputNotice
from vdrptw.report.text import amount, percent
from vdrptw.runtime.run import Progress

_SECONDS_BETWEEN_LINES = 2.0


class StatusLine(ExitStack):
    def __init__(self, redraw: bool = True) -> None:
        super().__init__()
        self._console = Console(stderr=True)
        self._live = None
        if redraw and self._console.is_terminal:
            self._live = Live(console=self._console, transient=True, auto_refresh=False, redirect_stdout=False)
        self._printed = time.perf_counter()
        self._to_compile, self._said_compiling, self._beside_log = "the search", "", not redraw

    def __enter__(self) -> "StatusLine":
        self.enter_context(redirect_stdout(sys.stderr))  # Pyomo logs to standard output, which is the plan's alone
        if self._live:
            self.enter_context(self._live)
        return self

    def say(self, line: str) -> None:
        self._console.print(Text(line), soft_wrap=True)

    def say_on(self, stream: TextIO, text: str) -> None:
        """Print on another stream, without mixing with the line that is being redrawn."""
        if self._live:
            self._live.update(Text(), refresh=True)
        print(text, file=stream, flush=True)

    def update(self, line: str) -> None:
        if self._live:
            self._live.update(Text(line), refresh=True)
        elif not self._beside_log and time.perf_counter() > self._printed + _SECONDS_BETWEEN_LINES:
            self._printed = time.perf_counter()
            self.say(line)

    def show(self, progress: Progress) -> None:
        if progress.stage != "compiling":
            self._to_compile = "the search" if progress.stage == "starting" else "the proof"
            figures = f"best {amount(progress.objective)}  bound {amount(progress.bound)}"
            self.update(f"{progress.seconds:6.1f} s  {figures}  gap {percent(progress.gap, 2)}  {progress.stage}")
        elif self._said_compiling != self._to_compile:
            self._said_compiling = self._to_compile
            so_far = f"The best plan so far costs {amount(progress.objective)}. " * (progress.objective is not None)
            self.say(f"{so_far}Compiling {self._to_compile}, once for each kind of problem. The time limit is paused.")


@contextmanager
def notes_once() -> Iterator[None]:
    """The result repeats each note, so standard error gets them only if it goes somewhere else."""
    with warnings.catch_warnings():
        with suppress(OSError, ValueError):
            streams = sys.stdout.fileno(), sys.stderr.fileno()
            # Windows numbers every pipe and device 0. Of those, only the console has a size.
            if os.path.sameopenfile(*streams) and all(os.fstat(s).st_ino or os.get_terminal_size(s) for s in streams):
                warnings.simplefilter("ignore", InputNotice)
        yield
