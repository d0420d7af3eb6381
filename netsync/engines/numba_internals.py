"""Every use of Numba beyond its documented decorators. Look here first when a release breaks us."""

import gc
import hashlib
import pickle
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import ir as llvm
from numba import extending, types
from numba.core import caching, cgutils, codegen, compiler, compiler_machinery, ir, serialize
from numba.core.errors import NumbaError as NumbaError
from numba.core.typing.templates import AttributeTemplate
from numba.core.untyped_passes import IRProcessing
from numpy.typing import NDArray

from netsync.formats.output.atomic import scratch_path

# Kernels allocate nothing, and counting references to their arrays would cost most of their time.
UNCHECKED = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy", "boundscheck": False}


# --- One pointer for a whole simulation


class Storage:
    """Named numbers, records and arrays, which a kernel reads as `sim.name`.

    A kernel gets one pointer, to a block that holds the numbers and records, and the address and
    length of each array. Passing the arrays themselves to every rule would be slow to compile.
    """

    def __init__(self, members: Mapping[str, NDArray[Any]]) -> None:
        """A member is an array of one dimension, or of none for a number or a record."""
        parts = [(name, each.dtype if each.ndim == 0 else "2i8") for name, each in members.items()]
        self._block = np.zeros((), np.dtype(parts, align=True))
        self._arrays: dict[str, NDArray[Any]] = {}
        for name, member in members.items():
            self[name] = member
        self.address = self._block.ctypes.data
        offsets: Any = self._block.dtype.fields
        self._numba_type_ = _storage_type(
            tuple((name, each.dtype, each.ndim, offsets[name][1]) for name, each in members.items())
        )

    def __getitem__(self, name: str) -> Any:
        return self._arrays[name] if name in self._arrays else self._block[name][()]

    def __setitem__(self, name: str, member: NDArray[Any]) -> None:
        if member.ndim:
            self._arrays[name] = array = np.ascontiguousarray(member)
            self._block[name] = array.ctypes.data, len(array)
        else:
            self._block[name] = member


class _StorageType(types.Type):  # type: ignore[misc]
    def __init__(self, members: dict[str, tuple[Any, int]]) -> None:
        self.members = members  # by name: its type, and its offset in the block
        super().__init__(f"Storage{hashlib.sha256(repr(members).encode()).hexdigest()[:16]}")


@cache
def _storage_type(members: tuple[tuple[str, Any, int, int], ...]) -> _StorageType:
    def kind(dtype: Any, dimensions: int) -> Any:
        item = numba.from_dtype(dtype)
        return types.Array(item, 1, "C") if dimensions else item

    return _StorageType({name: (kind(dtype, ndim), at) for name, dtype, ndim, at in members})


extending.register_model(_StorageType)(extending.models.OpaqueModel)


class _StorageMembers(AttributeTemplate):  # type: ignore[misc]
    key = _StorageType

    def generic_resolve(self, storage: _StorageType, name: str) -> Any:
        return storage.members[name][0] if name in storage.members else None


def _unbox(kind: Any, storage: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(storage, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return extending.NativeValue(pointer)


def _pointer(context: Any, builder: Any, block: Any, kind: Any, offset: int) -> Any:
    start = builder.gep(block, [llvm.IntType(64)(offset)], inbounds=True)
    return builder.bitcast(start, context.get_data_type(kind).as_pointer())


def _get(context: Any, builder: Any, storage: _StorageType, block: Any, name: str) -> Any:
    kind, offset = storage.members[name]
    if not isinstance(kind, types.Array):
        return context.unpack_value(builder, kind, _pointer(context, builder, block, kind, offset))
    address, length = (
        builder.load(_pointer(context, builder, block, types.int64, offset + at)) for at in (0, 8)
    )
    for load in (address, length):  # only Python replaces an array, and never during a call
        load.set_metadata("invariant.load", builder.module.add_metadata([]))
    item = context.get_data_type(kind.dtype)
    size = context.get_constant(types.intp, context.get_abi_sizeof(item))
    array = context.make_array(kind)(context, builder)
    data = builder.inttoptr(address, item.as_pointer())
    shape = {"shape": [length], "strides": [size], "itemsize": size}
    context.populate_array(array, data=data, meminfo=None, **shape)
    return array._getvalue()


def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind, offset = signature.args[0].members[name]
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    context.pack_value(builder, kind, value, _pointer(context, builder, arguments[0], kind, offset))


extending.infer_getattr(_StorageMembers)
extending.unbox(_StorageType)(_unbox)
extending.lower_getattr_generic(_StorageType)(_get)
extending.lower_setattr_generic(_StorageType)(_set)


# --- A hint to the processor


@extending.intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing_context: Any, record: Any) -> Any:
    """Start loading a record into the processor's cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, word = cgutils.voidptr_t, llvm.IntType(32)
        kind = llvm.FunctionType(llvm.VoidType(), [pointer, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        start = builder.bitcast(arguments[0], pointer)
        for offset in (*range(0, record.size - 1, 64), record.size - 1):
            builder.call(hint, [builder.gep(start, [word(offset)]), word(1), word(3), word(1)])

    return types.void(record), generate


# --- Machine code for whole kernels only


class _UnoptimizedLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Holds a function that only compiled code calls.

    Numba would optimize it and make machine code of it, and again within each of its callers.
    """

    codegen = property(lambda self: self)  # so that `set_env` below is the one called

    def set_env(self, name: str, environment: Any) -> None:
        """It needs none, for it touches no Python object."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InliningCompiler(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        name = self.state.func_id.func_qualname
        self.state.library = _UnoptimizedLibrary(self.state.targetctx.codegen(), name)
        return super().define_pipelines()


INLINED = UNCHECKED | {"pipeline_class": _InliningCompiler}


# --- Users' handlers raise where Python would


@cache
def _check_for(name: str) -> Callable[[Any, Any], None]:
    """A compiled function that refuses a fraction for the field of this name, if that is whole."""
    message = f"the field {name} is declared int, but was given a fraction"

    def require_fits(record: Any, value: Any) -> None:
        pass

    def require_whole(record: Any, value: Any) -> None:
        if value % 1:
            raise ValueError(message)

    @extending.overload(require_fits, jit_options=UNCHECKED)  # type: ignore[untyped-decorator]
    def by_types(record: Any, value: Any) -> Any:
        is_field = isinstance(record, types.Record) and name in record.fields
        is_whole = is_field and isinstance(record.typeof(name), types.Integer)
        return require_whole if is_whole and isinstance(value, types.Float) else require_fits

    return require_fits


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _CheckAssignments(compiler_machinery.FunctionPass):  # type: ignore[misc]
    """Puts a check before each assignment to a field. Numba would cut a fraction off."""

    _name = "netsync_check_assignments"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            statements, block.body = block.body, []
            for statement in statements:
                if isinstance(statement, ir.SetAttr):
                    at = statement.loc
                    check, done = (block.scope.redefine("$fits", at) for _ in range(2))
                    call = ir.Expr.call(check, [statement.target, statement.value], (), at)
                    block.body += [
                        ir.Assign(ir.Global("check", _check_for(statement.attr), at), check, at),
                        ir.Assign(call, done, at),
                    ]
                block.body.append(statement)
        return True


class _CheckingCompiler(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_CheckAssignments, IRProcessing)
        passes.finalize()
        return [passes]


CHECKED = UNCHECKED | {
    "error_model": "python",
    "boundscheck": True,
    "pipeline_class": _CheckingCompiler,
}


# --- A cache that survives damage


class _CheckedFiles:
    """Stands in for Numba's index and data files: one file an entry, led by its checksum.

    Without an index, processes that save at once cannot mix up entries. A file that is damaged or
    cannot be written only means compiling again.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self.folder, self.name = folder, name

    def _path(self, key: Any) -> Path:
        return (
            self.folder / f"{self.name}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"
        )

    def load(self, key: Any) -> Any:
        with suppress(OSError):
            content = self._path(key).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                return pickle.loads(content[32:])
        return None

    def save(self, key: Any, entry: Any) -> None:
        content, scratch = serialize.dumps(entry), scratch_path(self.folder)
        try:
            scratch.write_bytes(hashlib.sha256(content).digest() + content)
            scratch.replace(self._path(key))
        finally:
            scratch.unlink(missing_ok=True)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: FunctionType, name: str) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(Path(self._cache_path), name)

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, result)


def _cache(function: FunctionType, name: str) -> _Cache | None:
    try:
        return _Cache(function, name)
    except RuntimeError:  # neither the installation nor the user's cache folder can be written
        return None


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Compiling makes millions of objects, and searching them for cycles takes a fifth of it."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def kernel(function: FunctionType, cache_name: str | None) -> Callable[..., Any]:
    """Compile at the first call. `cache_name` must change with any code that the kernel reaches."""
    dispatcher = numba.njit(**UNCHECKED)(function)
    dispatcher.compile = _without_garbage_collection()(dispatcher.compile)
    if cache_name and (found := _cache(function, cache_name)):
        dispatcher._cache = found
    return dispatcher  # type: ignore[no-any-return]


def is_cached(function: FunctionType, cache_name: str) -> bool:
    found = _cache(function, cache_name)
    return found is not None and any(Path(found.cache_path).glob(f"{cache_name}.*.nbc"))
