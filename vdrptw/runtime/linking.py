"""Compiling a kernel and all its parts as one program.

Numba optimises and assembles a function with all that it calls, and does so again within each of its callers. Here
only the kernel at the top does, which saves more than half of the time. This overrides private methods of Numba. Where
they have moved, PART_PIPELINE and KERNEL_PIPELINE are None, which selects Numba's own pipeline.
"""

import inspect
from typing import Any

from llvmlite.binding import Linkage, ModuleRef
from numba.core import codegen, compiler

_Library: Any = getattr(codegen, "JITCodeLibrary", object)


class _PartLibrary(_Library):
    """A part's code, left unoptimised, and linked with its callees only when a kernel asks for it."""

    _linking_libraries: list["_PartLibrary"]  # Numba's list of the callees

    def finalize(self) -> None:
        self._callees, self._linking_libraries = list(dict.fromkeys(self._linking_libraries)), []
        super().finalize()

    def _optimize_final_module(self) -> None:
        pass

    def _verify_declare_only_symbols(self) -> None:
        pass

    def _get_module_for_linking(self) -> ModuleRef:
        module = super()._get_module_for_linking()
        while self._callees:
            module.link_in(self._callees.pop()._get_module_for_linking(), preserve=True)
        return module


class _KernelLibrary(_Library):
    """A kernel's code, with its own copy of every part."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:  # or a call would reach the part's own, unoptimised code
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class _PartCompiler(compiler.Compiler):
    """Numba's pipeline, with our library in place of its third argument."""

    library_class: type = _PartLibrary

    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        library = self.library_class(target.codegen(), "vdrptw")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)


class _KernelCompiler(_PartCompiler):
    library_class = _KernelLibrary


def _numba_is_as_expected() -> bool:
    """Whether `finalize` still works through the names that we override, and a compiler is still given its library."""
    used = _Library.finalize.__code__.co_names if hasattr(_Library, "finalize") else ()
    hooks = {"_linking_libraries", "_final_module", "_get_module_for_linking", "_optimize_final_module"}
    takes_library = inspect.getfullargspec(compiler.Compiler).args[3:4] == ["library"]
    return takes_library and hooks <= {*used} and hasattr(_Library, "_verify_declare_only_symbols")


PART_PIPELINE, KERNEL_PIPELINE = (_PartCompiler, _KernelCompiler) if _numba_is_as_expected() else (None, None)
