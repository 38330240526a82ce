"""Reading and writing scenario files."""

from __future__ import annotations

import codecs
import os
import re
import secrets
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module, resources
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from perishsim.errors import MAX_DEPTH, TOO_DEEP, InputError, blame, check_depth, suggestion
from perishsim.scenarios.toml_text import as_comment, comments_in, toml_document
from perishsim.scenarios.toml_text import toml_value as toml_value
from perishsim.sim.model.base_scenario import FORMAT, Model

if TYPE_CHECKING:
    from perishsim.sim.model.scenario import Scenario
    from perishsim.sim.network.network_scenario import Network

FilePath = str | os.PathLike[str]
# These tell a type checker which kind each bundled name loads. A test keeps them true.
BundledShop = Literal[
    "bare-shelf",
    "croissants",
    "de-moor-fifo",
    "de-moor-lifo",
    "hospital-platelets",
    "law-kelton",
    "milk",
    "platelets",
    "raspberries",
    "rq-backorders",
    "sandwiches",
    "strawberries",
    "strawberries-several-orders",
    "three-grades",
    "three-grades-donation",
    "two-loaves",
    "zheng-federgruen",
    "zucchini",
    "zucchini-lifo",
]
BundledNetwork = Literal["blood-network", "hamilton"]

MAX_FILE_BYTES = 100_000_000
# Editing a longer document in place takes many seconds.
_MAX_EDITED_LETTERS = 500_000

# Imported on demand, so that a shop does not wait for the network's modules.
_KINDS = {
    "shop": ("perishsim.sim.model.scenario", "Scenario"),
    "network": ("perishsim.sim.network.network_scenario", "Network"),
}
_BUNDLED = resources.files("perishsim.scenarios") / "bundled"
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The TOML parser's time grows with the square of a dotted key's length, so these are caught before it.
_DEEP_KEY = re.compile(
    rf"""(?:^|[\[{{,])(?:[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.){{{MAX_DEPTH}}}""", re.MULTILINE
)


def bundled_names() -> list[str]:
    return sorted(
        file.name.removesuffix(".toml") for file in _BUNDLED.iterdir() if file.name.endswith(".toml")
    )


def scenario_text(source: FilePath) -> str:
    """The text of a file or, if there is no such file, of the bundled scenario of that name."""
    name = os.fspath(source)
    if not os.path.exists(name) or os.path.isdir(name):
        if name in bundled_names():
            return show(name)
        if not os.path.isdir(name):
            nearby = [str(file) for file in Path(name).parent.glob("*.toml")] if len(name) < 250 else []
            hint = suggestion(name, [*bundled_names(), *nearby])
            raise InputError(f"no such file or bundled scenario; {hint}", source=name)
    return read_text(source)


def read_text(path: FilePath) -> str:
    """A text file as editors save it: UTF-8, UTF-16 or UTF-32, with any line endings."""
    with blame(source=os.fspath(path)):
        try:
            with open(path, "rb") as file:
                raw = file.read(MAX_FILE_BYTES + 1)
        except OSError as error:
            raise InputError(f"cannot read this file: {error.strerror}") from None
        if len(raw) > MAX_FILE_BYTES:
            raise InputError(f"larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
        encoding = next((name for mark, name in BYTE_ORDER_MARKS if raw.startswith(mark)), "utf-8-sig")
        if encoding == "utf-8-sig" and b"\0" in raw[:2]:
            encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
        try:
            return raw.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        except UnicodeDecodeError as error:
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(f"line {line} is not UTF-8 or UTF-16 text; save the file as UTF-8") from None


def bundled() -> dict[str, str]:
    """List the scenarios that come with perishsim.

    Returns
    -------
    dict
        A line about each scenario, by the name that `load` and the commands take.

    Examples
    --------
    >>> import perishsim as ps
    >>> ps.bundled()["strawberries"]
    'Two grades, (r,Q) ordering and a clearance price'
    """
    return {name: tomllib.loads(show(name)).get("description", "") for name in bundled_names()}


def show(name: str) -> str:
    """Give a bundled scenario as commented TOML, to save and edit.

    Parameters
    ----------
    name
        A name that `bundled` lists.

    Returns
    -------
    str
        The text of the scenario's file.

    Examples
    --------
    >>> import perishsim as ps
    >>> print(ps.show("strawberries").splitlines()[0])
    # Fresh punnets turn ripe at random and move to a clearance shelf.
    """
    if name not in bundled_names():
        raise InputError(f"no such bundled scenario; {suggestion(name, bundled_names())}", source=name)
    return (_BUNDLED / f"{name}.toml").read_text(encoding="utf-8")


def as_scenario(given: Model | FilePath | Mapping[str, object]) -> Any:
    """Commands take a scenario, its tables, a file or a bundled name alike."""
    if isinstance(given, Mapping):
        return from_dict(given)
    if not isinstance(given, Model | str | os.PathLike):
        raise InputError(f"needs a scenario, a file or a bundled name (got {type(given).__name__})")
    return given if isinstance(given, Model) else load(given)


@overload
def load(source: BundledShop) -> Scenario: ...
@overload
def load(source: BundledNetwork) -> Network: ...
@overload
def load(source: FilePath) -> Scenario | Network: ...
def load(source: FilePath) -> Scenario | Network:
    """Read a scenario from a TOML file, or take a bundled one by name. Reading it runs no code.

    Parameters
    ----------
    source
        The file or, if there is no such file, a name that `bundled` lists.

    Returns
    -------
    Scenario or Network
        A `Network` if the file says `kind = "network"`, and otherwise a `Scenario`. A type checker
        knows the kind of each bundled name; for a file, tell it with `isinstance`.

    Raises
    ------
    InputError
        If the file cannot be read or a key is wrong. The message names the key.

    Examples
    --------
    >>> import perishsim as ps
    >>> ps.load("strawberries").costs.unit
    1.0
    """
    text = scenario_text(source)
    with blame(source=os.fspath(source)):
        scenario: Scenario | Network = loads(text)
    return scenario


def loads(text: str) -> Any:
    if deep := _DEEP_KEY.search(text):
        raise InputError(TOO_DEEP, f"line {text.count(chr(10), 0, deep.start()) + 1}")
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}") from None
    if "format" not in data:
        raise InputError(f"this key is required; start the file with: format = {FORMAT}", "format")
    return from_dict(data)


def from_dict(data: Mapping[str, object]) -> Scenario | Network:
    """A scenario of whichever kind the tables describe."""
    for key, value in data.items():
        with blame(key):
            check_depth(value)
    # A file from a later release should hear about its version, not about its unknown keys.
    Model.from_dict({"format": data.get("format", FORMAT)})
    kind = str(data.get("kind", "shop"))
    if kind not in _KINDS:
        raise InputError(f"unknown kind '{kind}'; {suggestion(kind, _KINDS)}", "kind")
    module, name = _KINDS[kind]
    cls: type[Scenario | Network] = getattr(import_module(module), name)
    return cls.from_dict(
        {key: value for key, value in data.items() if key != "kind" or key in cls.model_fields}
    )


def dumps(scenario: Model, comment: str = "", original: str = "") -> str:
    """A scenario as TOML, under an optional comment. It keeps the comments of the text it came from."""
    data, notes = scenario.to_dict(), comments_in(original)
    if not notes:
        return as_comment(comment) + toml_document(data)
    body = _edited(original, data) or toml_document(data)
    kept = set(comments_in(body))
    marked = "\n".join(kept)
    if lost := [note for note in notes if note not in kept and note.lstrip("# ") not in marked]:
        body += "\n".join(["", "# Other comments of the original file:", *lost, ""])
    return as_comment(comment) + body


def _edited(original: str, data: dict[str, Any]) -> str | None:
    """The original text changed to hold the data, if that can be done."""
    from tomlkit.exceptions import TOMLKitError

    from perishsim.scenarios.kept_comments import rewritten

    if len(original) <= _MAX_EDITED_LETTERS:
        with suppress(ValueError, TOMLKitError):
            text = rewritten(original, loads(original).to_dict(), data)
            if loads(text).to_dict() == data:
                return text
    return None


def save(scenario: Model, path: FilePath, *, comment: str = "", like: FilePath | None = None) -> None:
    """Write a scenario as a TOML file. The file is written completely or not at all.

    Parameters
    ----------
    scenario
        The scenario to write.
    path
        The file to write. One that exists is replaced.
    comment
        Text to put at the top of the file, as a comment.
    like
        The file or bundled name that the scenario came from. Its layout and comments are kept, and each
        line that differs is marked `# changed`. Comments that lose their place are listed at the end.

    Examples
    --------
    >>> import perishsim as ps
    >>> shop = ps.load("strawberries").set("costs.unit", 1.2)
    >>> ps.save(shop, "dearer.toml", like="strawberries")
    >>> ps.load("dearer.toml") == shop
    True
    """
    # A pipe cannot be read a second time.
    readable = like is not None and (os.path.isfile(like) or os.path.isdir(like) or not os.path.exists(like))
    write_whole(path, dumps(scenario, comment, scenario_text(like) if like and readable else ""))


def check_writable(path: FilePath) -> None:
    """Fail before long work, not after it."""
    target = Path(path)
    with blame(source=os.fspath(path)):
        if os.path.isdir(target):
            raise InputError("cannot write here: it is a folder")
        if not os.path.isdir(folder := target.absolute().parent):
            raise InputError("cannot write here: the folder does not exist")
        try:
            target.stat()
        except FileNotFoundError:
            target = folder
        except OSError as error:
            raise InputError(f"cannot write here: {error.strerror}") from None
        if not os.access(target, os.W_OK):
            raise InputError("cannot write here: permission denied")


def write_whole(path: FilePath, content: str | bytes) -> None:
    """Write a file completely, or leave what was there."""
    check_writable(path)
    data = content.encode() if isinstance(content, str) else content
    target = Path(path).resolve()
    draft = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(data)  # A pipe or a device must not be replaced.
            return
        try:
            with open(draft, "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror}", source=str(path)) from None
