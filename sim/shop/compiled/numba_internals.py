"""All that rests on numba's private parts: records as pointers, raw calls, and the cache on disk.

The version of numba is bounded in pyproject.toml for the sake of this file.
"""

from __future__ import annotations

import hashlib
import inspect
import operator
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, get_args, get_origin

import numba
from llvmlite import ir
from numba import extending, types
from numba.core import caching, callconv, cgutils, codegen, compiler, imputils, serialize
from numba.core.registry import cpu_target
from numba.core.typing import templates

from perishsim.sim.shop.compiled.records import Record, fields_of, place_of

_Kind = TypeVar("_Kind")

NO_COUNTING = {"_nrt": False}
"""Nothing in the kernel is an allocated array, and counting references would take most of its time."""

_WORD = ir.IntType(64)
_POINTER = _WORD.as_pointer()

# Records and lists.


class RecordType(types.Type):  # type: ignore[misc]
    def __init__(self, kind: type[Record]) -> None:
        self.kind = kind
        super().__init__(kind.__name__)


class ListType(types.IterableType):  # type: ignore[misc]
    def __init__(self, entry: Any) -> None:
        self.entry = entry
        super().__init__(f"ListOf{entry}")

    @property
    def iterator_type(self) -> Any:
        return _Cursor(f"CursorOf{self.entry}", self.entry)


class _Cursor(types.SimpleIteratorType):  # type: ignore[misc]
    pass


@extending.register_model(RecordType)
@extending.register_model(ListType)
class _PointerModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _POINTER)


@extending.register_model(_Cursor)
class _CursorModel(extending.models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        members = [("entries", ListType(kind.yield_type)), ("index", types.EphemeralPointer(types.int64))]
        super().__init__(manager, kind, members)


def numba_type(annotation: Any) -> Any:
    if get_origin(annotation) is list:
        return ListType(numba_type(get_args(annotation)[0]))
    if issubclass(annotation, Record):
        return RecordType(annotation)
    return types.float64 if annotation is float else types.int64


def _tagged(builder: Any, access: Any, name: str) -> Any:
    """Tell LLVM that only accesses of the same name can touch this word, so others stay in registers."""
    if name != "float64":  # Totals are read both as fields and as entries of lists.
        add, zero = builder.module.add_metadata, _WORD(0)
        kind = add([name, add(["perishsim"]), zero])
        access.set_metadata("tbaa", add([kind, kind, zero]))
    return access


def _load(context: Any, builder: Any, start: Any, place: Any, kind: Any, name: str) -> Any:
    word = builder.bitcast(
        builder.gep(start, [place], inbounds=True), context.get_value_type(kind).as_pointer()
    )
    return _tagged(builder, builder.load(word), name)


def _store(builder: Any, start: Any, place: Any, value: Any, name: str) -> None:
    word = builder.bitcast(builder.gep(start, [place], inbounds=True), value.type.as_pointer())
    _tagged(builder, builder.store(value, word), name)


@extending.infer_getattr
class _Fields(templates.AttributeTemplate):  # type: ignore[misc]
    key = RecordType

    def generic_resolve(self, record: RecordType, field: str) -> Any:
        fields = fields_of(record.kind)
        return numba_type(fields[field]) if field in fields else None


@extending.lower_getattr_generic(RecordType)  # type: ignore[untyped-decorator]
def _get_field(context: Any, builder: Any, record: RecordType, start: Any, field: str) -> Any:
    kind = numba_type(fields_of(record.kind)[field])
    return _load(context, builder, start, _WORD(place_of(record.kind, field)), kind, f"{record}.{field}")


@extending.lower_setattr_generic(RecordType)  # type: ignore[untyped-decorator]
def _set_field(context: Any, builder: Any, signature: Any, args: Any, field: str) -> None:
    record, given = signature.args
    value = context.cast(builder, args[1], given, numba_type(fields_of(record.kind)[field]))
    _store(builder, args[0], _WORD(place_of(record.kind, field)), value, f"{record}.{field}")


def _operation(function: Any, typer: Callable[..., Any], *takes: Any) -> Callable[[Any], Any]:
    extending.type_callable(function)(lambda _: typer)
    return cast(Callable[[Any], Any], extending.lower_builtin(function, *takes))


@_operation(
    operator.getitem, lambda of, _: of.entry if isinstance(of, ListType) else None, ListType, types.Integer
)
def _get_entry(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _load(context, builder, args[0], args[1], signature.return_type, signature.return_type.name)


@_operation(
    operator.setitem,
    lambda of, _, __: types.none if isinstance(of, ListType) else None,
    *(ListType, types.Integer, types.Any),
)
def _set_entry(context: Any, builder: Any, signature: Any, args: Any) -> None:
    entry = signature.args[0].entry
    _store(builder, args[0], args[1], context.cast(builder, args[2], signature.args[2], entry), entry.name)


@_operation(len, lambda of: types.int64 if isinstance(of, ListType) else None, ListType)
def _length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _load(context, builder, args[0], _WORD(-1), types.int64, "length")


@extending.lower_builtin("getiter", ListType)  # type: ignore[untyped-decorator]
def _first_entry(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    cursor = context.make_helper(builder, signature.return_type)
    cursor.entries, cursor.index = args[0], cgutils.alloca_once_value(builder, _WORD(0))
    return cursor._getvalue()


@extending.lower_builtin("iternext", _Cursor)  # type: ignore[untyped-decorator]
@imputils.iternext_impl(imputils.RefType.UNTRACKED)  # type: ignore[untyped-decorator]
def _next_entry(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    cursor, entry = context.make_helper(builder, signature.args[0], args[0]), signature.args[0].yield_type
    index = builder.load(cursor.index)
    # Lists are short, so unrolling only slows a loop. LLVM cannot unroll one whose length it must read anew.
    length = builder.load_atomic(builder.gep(cursor.entries, [_WORD(-1)]), "monotonic", align=8)
    result.set_valid(valid := builder.icmp_signed("<", index, length))
    with builder.if_then(valid):
        result.yield_(_load(context, builder, cursor.entries, index, entry, entry.name))
        builder.store(builder.add(index, _WORD(1)), cursor.index)


@extending.lower_builtin(operator.is_, RecordType, RecordType)  # type: ignore[untyped-decorator]
def _is_same(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.icmp_unsigned("==", *args)


# Addresses. Each function below can be called from compiled code only.


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], extending.intrinsic(definition))


@cache
def pointer_to(annotation: type[_Kind]) -> Callable[[int], _Kind]:
    """A function that takes an address for a record or list of this kind."""

    def pointer(context: Any, address: Any) -> Any:
        return numba_type(annotation)(types.int64), lambda _, builder, __, args: builder.inttoptr(
            args[0], _POINTER
        )

    return _intrinsic(pointer)


@_intrinsic
def address_of(context: Any, pointer: Any) -> Any:
    return types.int64(pointer), lambda _, builder, __, args: builder.ptrtoint(args[0], _WORD)


@_intrinsic
def copy_words(context: Any, target: Any, start: Any, source: Any, first: Any, count: Any) -> Any:
    """target[start:start + count] = source[first:first + count], even where they overlap."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        to, origin = builder.gep(args[0], [args[1]]), builder.gep(args[2], [args[3]])
        cgutils.raw_memmove(builder, to, origin, args[4], _WORD(8))

    return types.none(target, types.int64, source, types.int64, types.int64), generate


@_intrinsic
def either(context: Any, condition: Any, yes: Any, no: Any) -> Any:
    """`yes if condition else no` with no jump, for conditions that a processor cannot guess."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        choice = builder.select(*args)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    kind = context.unify_types(types.unliteral(yes), types.unliteral(no))
    return kind(types.boolean, kind, kind), generate


@_intrinsic
def quotient(context: Any, top: Any, bottom: Any) -> Any:
    """`top // bottom` where neither is negative. Python's rule for signs takes twenty more instructions."""
    return types.int64(types.int64, types.int64), lambda _, builder, __, args: builder.udiv(*args)


def array_maker(readonly: bool) -> Callable[..., Any]:
    """A function that shows the first entries of a list as a NumPy array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(signature.return_type)(context, builder)
        data = builder.bitcast(args[0], array.data.type)
        context.populate_array(
            array, data=data, shape=[args[1]], strides=[_WORD(8)], itemsize=8, meminfo=None
        )
        return array._getvalue()

    def as_array(context: Any, entries: Any, count: Any) -> Any:
        return types.Array(entries.entry, 1, "C", readonly=readonly)(entries, types.int64), generate

    return _intrinsic(as_array)


# Calls out of the kernel. Both kinds pass exceptions on.


@_intrinsic
def call_python(context: Any, function: Any, first: Any, second: Any) -> Any:
    """Call the Python object that has this `id` with two integers, for a third."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        python = context.get_python_api(builder)
        lock, result = python.gil_ensure(), cgutils.alloca_once_value(builder, _WORD(0))
        boxed = [python.long_from_longlong(number) for number in args[1:]]
        answer = python.call_function_objargs(builder.inttoptr(args[0], python.pyobj), boxed)
        with builder.if_then(answered := cgutils.is_not_null(builder, answer)):
            builder.store(python.long_as_longlong(answer), result)
        for each in (*boxed, answer):
            python.decref(each)
        python.gil_release(lock)
        with cgutils.if_unlikely(builder, builder.not_(answered)):
            context.call_conv.return_exc(builder)
        return builder.load(result)

    return types.int64(types.int64, types.int64, types.int64), generate


def _call(context: Any, builder: Any, function: Any, signature: Any, args: Any) -> Any:
    """Call as numba does, without first clearing a result and an exception on the stack."""
    convention = context.call_conv
    with builder.goto_entry_block():
        result = builder.alloca(convention.get_return_type(signature.return_type).pointee)
    given = convention._get_arg_packer(signature.args).as_arguments(builder, args)
    code = builder.call(function, [result, convention._get_excinfo_argument(builder.function), *given])
    fine = [builder.icmp_signed("==", code, each) for each in (callconv.RETCODE_OK, callconv.RETCODE_NONE)]
    with cgutils.if_unlikely(builder, builder.not_(builder.or_(*fine))):
        builder.ret(code)
    return context.get_returned_value(builder, signature.return_type, builder.load(result))


def caller(signature: Any) -> Callable[[int, Any], float]:
    """A function that calls the compiled code at an address, with a tuple of arguments.

    Numba's first-class functions do the same, but look the address up again on every entry to the kernel.
    """

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        kind = context.call_conv.get_function_type(signature.return_type, signature.args).as_pointer()
        given = cgutils.unpack_tuple(builder, args[1])
        return _call(context, builder, builder.inttoptr(args[0], kind), signature, given)

    def call(context: Any, address: Any, args: Any) -> Any:
        return signature.return_type(types.int64, types.Tuple(signature.args)), generate

    return _intrinsic(call)


def entry_point(compiled: Any) -> int:
    """Where a function with one signature lies, for as long as it is kept alive."""
    (result,) = compiled.overloads.values()
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


# Functions that only compiled code calls.


class _Unfinished(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Holds LLVM code for a caller to take in. Numba would make machine code at every level."""

    attributes: tuple[str, ...] = ()
    callees: tuple[_Unfinished, ...] = ()
    """All that it calls, at any depth. Only the outermost library links them in, and so does it once."""

    def add_linking_library(self, library: Any) -> None:
        if not isinstance(library, _Unfinished):
            super().add_linking_library(library)
        elif library not in self.callees:
            self.callees += (library,)

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and not function.attributes:
                function.attributes.update(self.attributes)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Pipeline(compiler.Compiler):  # type: ignore[misc]
    """Without the passes for closures, `with` and whole-array sums, which this code never has."""

    def define_pipelines(self) -> Any:
        (manager,) = super().define_pipelines()
        unused = ("InlineClosureLikes", "WithLifting", "NopythonRewrites", "MakeFunctionToJitFunction")
        manager.passes = [each for each in manager.passes if each[0].__name__ not in unused]
        return [manager]


def make_callable(function: Callable[..., Any], inline: bool) -> None:
    """Let compiled code call a plain function. `register_jitable` takes three times as long to do so."""
    parameters = inspect.signature(function)

    @cache
    def compiled(takes: tuple[Any, ...]) -> Any:
        flags, target = compiler.Flags(), cpu_target.target_context
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.error_model = False, "numpy"
        library = _Unfinished(target.codegen(), function.__name__)
        # "cold" keeps the calls that remain off the usual path.
        library.attributes = ("alwaysinline",) if inline else ("noinline", "cold")
        return compiler.compile_extra(
            cpu_target.typing_context, target, function, takes, None, flags, {}, library, _Pipeline
        )

    class CallTyping(templates.AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, args: Any, keywords: Any) -> Any:
            given = parameters.bind(*args, **keywords).arguments
            takes = [
                given.get(name, types.Omitted(each.default)) for name, each in parameters.parameters.items()
            ]
            return compiled(tuple(map(types.unliteral, takes))).signature.replace(pysig=parameters)

    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = compiled(signature.args)
        context.add_linking_libs([result.library, *result.library.callees])
        return _call(
            context, builder, context.declare_function(builder.module, result.fndesc), signature, args
        )

    templates.infer_global(function, types.Function(CallTyping))
    extending.lower_builtin(function, types.VarArg(types.Any))(call)


# The cache.


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """One file for each compiled function, named for the code that was compiled and led by a checksum.

    Numba's own cache goes by the date of one source file, and trusts what it reads.
    """

    def __init__(self, function: Any, fingerprint: str) -> None:
        super().__init__(function)
        self._cache_file, self._fingerprint = self, fingerprint

    def _index_key(self, signature: Any, codegen: Any) -> Path:
        facts = (self._fingerprint, signature, codegen.magic_tuple(), numba.__version__, sys.version)
        return Path(self.cache_path, f"perishsim-{hashlib.sha256(repr(facts).encode()).hexdigest()[:24]}.nbc")

    def load(self, file: Path) -> Any:
        with suppress(OSError):
            content = file.read_bytes()
            if content[:32] == hashlib.sha256(file.name.encode() + content[32:]).digest():
                return pickle.loads(content[32:])
        return None

    def save(self, file: Path, compiled: Any) -> None:
        content = serialize.dumps(compiled)
        with suppress(OSError):  # A full disk costs only the next run's time.
            handle, unfinished = tempfile.mkstemp(dir=file.parent)
            with open(handle, "wb") as stream:
                stream.write(hashlib.sha256(file.name.encode() + content).digest() + content)
            os.chmod(unfinished, 0o644)
            os.replace(unfinished, file)


def keep_on_disk(compiled: Any, fingerprint: str) -> bool:
    """Cache beside the source or else in the user's folder. False if neither can be written."""
    try:
        compiled._cache = _Cache(compiled.py_func, fingerprint)
    except RuntimeError:
        return False
    return True
