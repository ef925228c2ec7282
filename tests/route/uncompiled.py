"""Only kernels can call the algebra's parts. So these tests run their Python source, and compile nothing."""

import functools
import importlib
from types import FunctionType, SimpleNamespace

from vdrptw.route.site import Site


@functools.cache
def plain(name):
    """A copy of a module, in which each compiled function is plain Python."""
    scope = dict(vars(importlib.import_module(name)))
    for key, value in scope.items():
        if source := getattr(value, "py_func", None):
            is_own = source.__module__ == name
            scope[key] = FunctionType(source.__code__, scope) if is_own else getattr(plain(source.__module__), key)
    return SimpleNamespace(**scope)


def site(**values):
    return SimpleNamespace(**dict.fromkeys(Site.__annotations__, 0.0) | values)
