"""Asking a policy, which may be a user's own and may fail or talk nonsense."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any

from perishsim.errors import InputError, describe_failure
from perishsim.parameters import MAX_STOCK
from perishsim.policies.base import decider, is_built_in


def asker(policy: Any, method: str, path: str) -> Callable[[Any], Any]:
    """The decision function of the policy at this path of the scenario."""
    if is_built_in(type(policy)):
        return decider(policy, method)
    # A policy that remembers things starts afresh, or replications would depend on who ran them.
    decide = decider(copy.deepcopy(policy), method)

    def ask(view: Any) -> Any:
        try:
            return decide(view)
        except Exception as error:
            raise InputError(f"failed with {describe_failure(error)}", path) from error

    return ask


def whole_answer(answer: Any, path: str, most: int = MAX_STOCK) -> int:
    try:
        if 0 <= answer <= most and answer == int(answer):
            return int(answer)
    except (TypeError, ValueError):
        pass
    raise InputError(f"answered {answer!r}; it must give a whole number from 0 to {most:,}", path)
