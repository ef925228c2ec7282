"""The commands that run studies."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from vdrptw.cli import options as opt
from vdrptw.cli.progress import StatusLine
from vdrptw.core import checks
from vdrptw.core.errors import InputError
from vdrptw.io import generator
from vdrptw.io.field.solomon import format_solomon
from vdrptw.io.files import FileInUse, check_writable, write_atomically
from vdrptw.io.reading import read
from vdrptw.solving.result import check_ending


def appendix(
    as_json: opt.AsJson = False, plot: opt.Plot = None, time_limit: opt.TimeLimit = 120, threads: opt.Threads = None
) -> None:
    """Solve the paper's appendix to proven optimality, beside its published figures."""
    from vdrptw.benchmarks.appendix import solve_appendix

    output = opt.Output(as_json, plot=plot)
    output.check((), check_writable)
    with StatusLine() as status:
        study = solve_appendix(time_limit, status.show, threads)
    output.deliver(output.text_of(study), study.plot)
    results = [case.result for case in study.cases]
    raise opt.exit_code(any(each.interrupted for each in results), all(each.plan is not None for each in results))


def bench(
    suite: Annotated[str, Argument(metavar="SUITE", help="A TOML file, or the name of a bundled suite.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the results and the report.")],
    workers: Annotated[int, Option(metavar="N", help="Local processes.")] = 1,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Send the runs to a Dask cluster.")] = None,
    retry_failed: Annotated[bool, Option("--retry-failed", help="Run again what crashed or hung.")] = False,
) -> None:
    """Run a suite, going on from what is stored, and write its report."""
    from vdrptw.benchmarks import run_suite

    screen, kept = sys.stdout, f"Every finished run is stored in {out}; the same command goes on from there."
    try:
        with StatusLine() as status:
            run_suite(
                suite, out, workers=workers, scheduler=scheduler, retry_failed=retry_failed,
                say=partial(status.say_on, screen), progress=status.update,
            )  # fmt: skip
    except FileInUse as error:
        raise InputError(f"{error}. {kept}") from None
    except KeyboardInterrupt:
        print(f"Stopped. {kept}", file=sys.stderr)
        raise Exit(130) from None


def generate(
    out: Annotated[Path, Option(metavar="FILE", help=".txt in Solomon's format, or .json under a scenario.")],
    customers: Annotated[int, Option(metavar="N", help="How many.")] = 100,
    kind: Annotated[str | None, Option(metavar="NAME", help="random, mixed or clustered: 0, 0.5 or 1.")] = None,
    clustering: Annotated[float | None, Option(metavar="SHARE", help="The share that live in clusters.")] = None,
    capacity: Annotated[int, Option(metavar="Q", help="A vehicle's capacity.")] = 200,
    seed: opt.Seed = 1,
    scenario: opt.Scenario = None,
) -> None:
    """Make a seeded random, clustered or mixed instance."""
    if kind is not None and clustering is not None:
        raise InputError("give --kind or --clustering, not both")
    if clustering is None:
        clustering = generator.KINDS[checks.choice("kind", kind or "random", generator.KINDS)]
    ending = check_ending(out, (".json",) if scenario else (".json", ".txt"))
    orders = generator.generate(customers, clustering, seed, capacity)
    if ending == ".json":
        read(orders, scenario=scenario).save(out)
    else:
        write_atomically(out, format_solomon(orders))
    print(f"Wrote {out}: {orders.name}, {customers} customers.")
