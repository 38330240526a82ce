"""The compiled engine: the SimPy engine's path from the same seed, at the speed of machine code.

This file imports no numba, so that an engine can be chosen without waiting for it.
"""

import os
import sys

from perishsim.sim.model.support import REAL_SHELF_KEYS, TEXTBOOK_KEYS

UNDERSTOOD = TEXTBOOK_KEYS | REAL_SHELF_KEYS | {"supply.closed"}


def is_switched_off() -> bool:
    """Whether numba has been told to compile nothing."""
    if numba := sys.modules.get("numba"):
        return bool(numba.config.DISABLE_JIT)
    return os.environ.get("NUMBA_DISABLE_JIT", "").strip() not in ("", "0")
