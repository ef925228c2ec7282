"""The `vdrptw` command."""

import gc
import os
import sys
import warnings
from typing import Annotated, Any

import typer

from vdrptw.cli.catalogue import list_bundled, show
from vdrptw.cli.comparing import compare, fleet
from vdrptw.cli.solving import check, convert, solve
from vdrptw.cli.studies import appendix, bench, generate
from vdrptw.core.errors import InputError, InputNotice
from vdrptw.core.version import __version__
from vdrptw.runtime.failures import report_failure
from vdrptw.runtime.supervise import solver_still_running

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (solve, check, convert, compare, fleet, appendix, bench, generate):
    app.command()(command)
app.command("list")(list_bundled)
app.command()(show)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"vdrptw {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Route vehicles and drones under time windows, with a proof of how good each plan is."""


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    print(f"{'note' if category is InputNotice else category.__name__}: {message}", file=sys.stderr)


def main() -> None:
    # Loading Numba and Pyomo makes many objects and no garbage; collecting less often saves a fifth of the start-up.
    gc.set_threshold(100_000)
    warnings.showwarning = _show_warning
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a pipe gets UTF-8, as JSON must be; a terminal keeps its own encoding
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    code: Any = 0
    try:
        app(prog_name="vdrptw")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        code = 2
    except SystemExit as leaving:
        code = leaving.code
    except (Exception, KeyboardInterrupt) as error:
        code = report_failure(error)
    if solver_still_running():  # Python would wait for it, and all is printed and saved
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code or 0)
    gc.freeze()  # the last collection would only delay the exit
    sys.exit(code)
