"""What a user meets of the public names: their docstrings, and how values show themselves."""

import inspect
import re
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

import vdrptw
from vdrptw import Plan, Route
from vdrptw.benchmarks.suite import read_suite

PUBLIC_MODULES = ("vdrptw", "vdrptw.milp", "vdrptw.benchmarks")


def public_callables():
    for module in map(import_module, PUBLIC_MODULES):
        for each in filter(callable, (getattr(module, name) for name in module.__all__)):
            if not (inspect.isclass(each) and issubclass(each, Exception)):
                yield each
                methods = inspect.getmembers(each, inspect.isfunction)
                yield from (method for name, method in methods if not name.startswith("_"))


def undocumented(function):
    """Where a docstring lists its parameters, a mention in passing does not count."""
    text = function.__doc__ or ""
    names = [name for name in inspect.signature(function).parameters if name != "self"]
    heads = " ".join(re.findall(r"^ *- ((?:`\w+`,? ?)+):", text, re.MULTILINE))
    return [name for name in names if f"`{name}`" not in (heads if heads and len(names) > 1 else text)]


@pytest.mark.parametrize("function", list(public_callables()), ids=lambda each: each.__qualname__)
def test_every_parameter_is_documented(function):
    assert undocumented(function) == []


def test_a_parameter_without_its_own_line_is_found():
    def example(first, second, third):
        """- `first`: goes before `second`."""

    assert undocumented(example) == ["second", "third"]


def test_an_instance_and_an_evaluation_have_short_reprs():
    instance = vdrptw.read("R101", scenario="classic")
    sizes = "customers: 100, depots: 1, vehicles: 25, drones: 0"
    assert repr(instance) == f"<Instance 'R101-100-classic', {sizes}, windows: hard>"
    plan = Plan([(instance.fleet[0].id, [customer.id]) for customer in instance.customers])
    assert len(repr(vdrptw.evaluate(instance, plan))) < 400


def test_a_plan_and_its_evaluation_show_themselves_with_names_as_text():
    instance = replace(vdrptw.read("R101", customers=50), name="<script>")
    plan = Plan([Route("<i>", ["<u>", "2"], 5, ["2"], "2"), (instance.fleet[0].id, ["1"])])
    found = vdrptw.evaluate(instance, plan)
    assert "(leave at 5) → &lt;u&gt; → (reload) → 2 → (break)" in plan._repr_html_()
    for text in ("&lt;script&gt;", "not feasible", "unknown_fleet", " more;", f">{found.objective:,.2f}<"):
        assert text in found._repr_html_()
    assert not re.search("<(i|u|script)>", plan._repr_html_() + found._repr_html_())


def test_a_number_of_customers_means_the_same_in_read_as_in_a_suite():
    [job] = read_suite({"instances": "R101", "customers": 25, "methods": "hea"}).jobs.values()
    assert job.instance == vdrptw.read("R101", customers=25) == vdrptw.read("R101", customers="1-25")
    assert len(vdrptw.read(job.instance, customers=np.int64(3)).customers) == 3
    assert [customer.id for customer in vdrptw.read("R101", customers="25").customers] == ["25"]
    for wrong in (0, 2.5, True, 101):
        with pytest.raises(vdrptw.InputError, match="customers"):
            vdrptw.read("R101", customers=wrong)
