"""A solve for a worker to do: all that it needs, and the key under which it is stored."""

import hashlib
import json
import platform
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from vdrptw.core.evaluator import evaluate
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Plan
from vdrptw.core.version import __version__
from vdrptw.io.native.instance_json import instance_to_document
from vdrptw.runtime.failures import FAILED, describe_failure, is_out_of_memory
from vdrptw.runtime.run import Certificates, Limits
from vdrptw.runtime.user_code import UserFunction, describe_error
from vdrptw.solving.result import Result
from vdrptw.solving.solve import Options, load_method, solve_with
from vdrptw.solving.user_method import solve_with_function

Record = dict[str, Any]  # summary, plan, trace, population and environment


@dataclass(frozen=True)
class Job:
    key: str
    instance: Instance
    method: Options | UserFunction
    limits: Limits
    timeout: float  # after this many seconds the run counts as hung
    code: str  # the version of our own code that the key stands for
    start: Plan | None = None
    certifies: bool = False  # its record then has the proof's `certificates`

    def prepare(self) -> None:
        if isinstance(self.method, Options):
            load_method(self.method, self.instance)

    def execute(self) -> Record:
        try:
            if isinstance(self.method, Options):
                found: Certificates | None = [] if self.certifies else None
                record = _record_of(solve_with(self.instance, self.limits, self.method, self.start, certificates=found))
                return record if found is None else record | {"certificates": found[:]}
            result, faults = solve_with_function(self.method, self.instance, self.limits)
            if faults:
                summary = {"status": "invalid", "seconds": result.seconds, "error": faults}
                return make_record(summary, plan=asdict(result.plan or Plan()))
            return _record_of(result)
        except (Exception, SystemExit) as error:
            return self.failed(describe_failure(error) if is_out_of_memory(error) else describe_error(error))

    def failed(self, cause: str) -> Record:
        return make_record({"status": "failed", "error": cause})


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def instance_digest(instance: Instance) -> str:
    return digest(instance_to_document(instance))


@cache
def code_version() -> str:
    """Changes with any line of the solvers, so that nobody has to remember to raise a number."""
    package = Path(__file__).parent.parent
    paths = [
        *(package / "solving" / name for name in ("solve.py", "methods.py", "time_allocation.py")),
        *(p for part in ("core", "runtime", "route", "heuristics", "models") for p in (package / part).rglob("*.py")),
    ]
    texts = {path.relative_to(package).as_posix(): path.read_text(encoding="utf-8") for path in paths}
    return f"{__version__}+{digest(texts)[:12]}"


def make_job(instance: Instance, problem: str, method: Options | UserFunction, limits: Limits, timeout: float) -> Job:
    """`problem` is the instance's digest."""
    settings = asdict(method, dict_factory=lambda fields: {name: value for name, value in fields if name != "path"})
    budget = asdict(limits) | {"seconds": limits.seconds and float(limits.seconds), "gap": float(limits.gap)}
    return Job(digest([problem, settings, budget, code_version()]), instance, method, limits, timeout, code_version())


@cache
def environment() -> dict[str, Any]:
    versions = {name: metadata.version(name) for name in ("numpy", "numba", "highspy", "pyomo")}
    machine = {"host": platform.node(), "system": platform.platform(), "processor": _processor()}
    return {"versions": {"vdrptw": code_version(), "python": platform.python_version(), **versions}, "machine": machine}


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.is_file() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{names[0]}, {len(names)} cores" if names else platform.processor() or platform.machine()


def make_record(summary: dict[str, Any], **parts: Any) -> Record:
    finished = datetime.now(UTC).isoformat(timespec="seconds")
    empty: Record = {"plan": None, "trace": [], "population": [], "environment": environment()}
    return empty | parts | {"summary": summary | {"finished": finished}}


def _record_of(result: Result) -> Record:
    plan = result.to_dict()
    summary = {name: value for name, value in plan.items() if not isinstance(value, list)}
    if result.evaluation:
        summary |= {"skip_cost": result.evaluation.skip_cost, "unserved": len(result.evaluation.unserved)}
    if failures := [note for note in result.notes if FAILED in note]:
        summary["error"] = " ".join(failures)
    population = [
        evaluate(result.instance, member).indicators.to_dict() | {"plan": digest(asdict(member))}
        for member in result.population
    ]
    trace = [[round(point.seconds, 4), point.objective, point.bound] for point in result.trace]
    return make_record(summary, plan=plan, trace=trace, population=population)
