"""Asking a policy, which may be a user's own and may fail or talk nonsense."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any

from perishsim.errors import InputError, describe_failure
from perishsim.parameters import MAX_STOCK
from perishsim.policies.base import decider, has_rule, is_built_in


def asker(policy: Any, method: str, path: str) -> Callable[..., Any]:
    """The decision function of the policy at this path of the scenario, for one replication."""
    # A policy that remembers things starts afresh, or replications would depend on who ran them.
    decide = decider(policy if has_rule(policy) else copy.deepcopy(policy), method)
    if is_built_in(type(policy)):
        return decide

    def ask(*views: Any) -> Any:
        try:
            return decide(*views)
        except Exception as error:
            raise InputError(f"failed with {describe_failure(error)}", path) from error

    return ask


def is_whole(answer: Any, low: int, high: int) -> bool:
    try:
        return bool(low <= answer <= high and answer == int(answer))
    except (TypeError, ValueError):
        return False


def whole_answer(answer: Any, path: str, most: int = MAX_STOCK) -> int:
    if not is_whole(answer, 0, most):
        raise InputError(f"answered {answer!r}; it must give a whole number from 0 to {most:,}", path)
    return int(answer)
