"""What differs between two scenarios, and how to say it in few words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from perishsim.policies import AgeTable
from perishsim.sim.model import key_paths
from perishsim.sim.model.base_scenario import Model
from perishsim.studies.search.starting_policies import is_table

_WIDEST_LIST = 48


class Change(NamedTuple):
    """One value, before and after.

    Attributes
    ----------
    before, after
        As a scenario file would hold them. None is an absent key. A table of decisions is only described,
        as it can have millions of rows.
    """

    before: Any
    after: Any


def changes_between(before: Model, after: Model) -> dict[str, Change]:
    return dict(_differences("", before, after))


def _differences(path: str, old: Any, new: Any) -> Iterator[tuple[str, Change]]:
    if old is new:
        return
    if is_table(old) or is_table(new):
        if old != new:
            yield path, Change(_described(old), _described(new))
        return
    old, new = key_paths.opened(old), key_paths.opened(new)
    if _is_tables(old) and _is_tables(new) and len(old) == len(new):
        # A product goes by its name, as in the paths that a search tunes.
        names = [key_paths.opened(each)["name"] for each in new] if path == "products" else range(len(new))
        old, new = dict(zip(names, old, strict=True)), dict(zip(names, new, strict=True))
    if all(each is None or isinstance(each, dict) for each in (old, new)) and (old or new):
        old, new = old or {}, new or {}
        for key in {**old, **new}:
            yield from _differences(f"{path}.{key}" if path else key, old.get(key), new.get(key))
    elif (change := Change(key_paths.plain(old), key_paths.plain(new))).before != change.after:
        yield path, change


def _is_tables(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(key_paths.opened(value[0]), dict)


def _described(policy: Any) -> object:
    if not is_table(policy):
        return key_paths.plain(policy)
    return f"a table of {policy.size if isinstance(policy, AgeTable) else len(policy.states):,} states"


def shown(value: object) -> str:
    """A scenario's value in brief."""
    if isinstance(value, dict):
        keys = ", ".join(f"{key} {shown(entry)}" for key, entry in value.items() if key != "type")
        return ": ".join(filter(None, (value.get("type"), keys)))
    if isinstance(value, list):
        if _is_tables(value):
            return f"a list of {len(value)}"
        if len(text := ", ".join(map(shown, value))) > _WIDEST_LIST:
            return f"[{shown(value[0])} ... {shown(value[-1])}] ({len(value)} values)"
        return f"[{text}]"
    return "-" if value is None else f"{value:.5g}" if isinstance(value, float) else str(value)
