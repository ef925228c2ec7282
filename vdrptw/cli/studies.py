"""The commands that run studies."""

from functools import partial

from vdrptw.cli import options as opt
from vdrptw.cli.progress import StatusLine
from vdrptw.cli.solving import deliver, exit_code
from vdrptw.io.documents import dump_json
from vdrptw.result import check_picture


def appendix(as_json: opt.AsJson = False, plot: opt.Plot = None, time_limit: opt.TimeLimit = 120) -> None:
    """Solve the paper's appendix to proven optimality, beside its published figures."""
    from vdrptw.benchmarks.appendix import solve_appendix

    if plot:
        check_picture(plot)
    with StatusLine() as status:
        study = solve_appendix(time_limit, status.show)
    deliver(dump_json(study.to_dict()) if as_json else study.summary(), [partial(study.plot, plot)] if plot else [])
    raise exit_code(*(case.result for case in study.cases))
