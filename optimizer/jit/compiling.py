"""Decorators that compile an entry point together with all that it calls, and cache it on disk.

With plain `njit`, numba optimizes a function again inside each of its callers, and once more for each
constant that it is called with: minutes for a program of this depth. Here a function is lowered once, for
its annotated types, and only the whole is optimized. NUMBA_DISABLE_JIT=1 runs the same source interpreted.
"""

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import platformdirs
from numba import types
from numba.core import compiler, registry
from numba.core.codegen import JITCodeLibrary
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from optimizer.jit.pointer_types import RowsType, workspace_type
from optimizer.jit.records import Record, Workspace

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])
_MARKS_OF_COMPILED_CODE = re.compile(rb"@compiled|@entry_point|\(Record\)")
_INLINED_BYTECODE = 200
_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean, type(None): types.none}


class _Part(JITCodeLibrary):
    """One lowered function, left for an entry point to link and optimize."""

    def finalize(self) -> None:
        self._finalized = True

    def with_callees(self) -> list[Any]:
        """Callers first: the linker takes from a module only what is already asked for."""
        callees_first: dict[Any, None] = {}

        def visit(library: Any) -> None:
            if library not in callees_first:
                for callee in library._linking_libraries if isinstance(library, _Part) else ():
                    visit(callee)
                callees_first[library] = None

        visit(self)
        return list(reversed(callees_first))


def _numba_type(hint: Any, passed: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if get_origin(hint) is tuple:
        return types.Tuple([_SCALARS[part] for part in get_args(hint)])
    if isinstance(hint, type) and issubclass(hint, tuple):
        return types.NamedTuple([_SCALARS[part] for part in get_type_hints(hint).values()], hint)
    if isinstance(hint, type) and issubclass(hint, Workspace):
        return workspace_type(hint)
    if isinstance(hint, type) and issubclass(hint, Record):
        return RowsType(hint).row
    return passed


@cache
def _lowered(function: Callable[..., Any], signature: Any) -> Any:
    target = registry.cpu_target
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.nrt = True
    flags.forceinline = len(function.__code__.co_code) < _INLINED_BYTECODE
    flags.error_model = "numpy"
    library = _Part(target.target_context.codegen(), function.__qualname__)
    return compiler.compile_extra(
        target.typing_context,
        target.target_context,
        function,
        signature.args,
        signature.return_type,
        flags,
        locals={},
        library=library,
    )


def compiled(function: F) -> F:
    """Let compiled code call the function, with positional arguments. From Python it runs interpreted."""

    class Typing(AbstractTemplate):
        """Types a call by the annotations of the function."""

        key = staticmethod(function)

        def generic(self, passed: Any, _: Any) -> Any:
            *hints, returned = get_type_hints(function).values()
            declared = [_numba_type(hint, given) for hint, given in zip(hints, passed, strict=True)]
            return _numba_type(returned, None)(*declared)

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = _lowered(function, signature)
        linked = context.active_code_library._linking_libraries
        parts = callee.library.with_callees()
        linked[:] = [library for library in linked if library not in parts] + parts
        return context.call_internal(builder, callee.fndesc, signature, arguments)

    infer_global(function, types.Function(Typing))
    return function


@cache
def _cache_folder() -> Path:
    """Named after all compiled source: numba only notices a change to an entry point's own file."""
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        if source.parent.name == "jit" or _MARKS_OF_COMPILED_CODE.search(source.read_bytes()):
            digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("chainplan")
    return Path(root) / digest.hexdigest()[:16]


class EntryPoint(Generic[P, R]):
    """A function that Python calls, compiled when it is first needed."""

    def __init__(self, function: Callable[P, R]) -> None:
        self._name = function.__name__
        usual_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(_cache_folder())
        try:
            self._dispatcher: Any = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
        finally:
            numba.config.CACHE_DIR = usual_folder

    def __call__(self, *arguments: P.args, **keywords: P.kwargs) -> R:
        return cast(R, self._dispatcher(*arguments, **keywords))

    @property
    def is_cached(self) -> bool:
        if numba.config.DISABLE_JIT:
            return True
        return any(Path(self._dispatcher.stats.cache_path).glob(f"*.{self._name}-*.nbc"))

    def compile_for(self, *arguments: object) -> None:
        """Compile it, or load it from the cache, without running it."""
        if not numba.config.DISABLE_JIT:
            self._dispatcher.compile(tuple(numba.typeof(argument) for argument in arguments))


entry_point = EntryPoint
