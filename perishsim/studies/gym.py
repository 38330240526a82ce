"""`gym`: a shop as an environment for reinforcement learning."""

from __future__ import annotations

from importlib.util import find_spec
from typing import TYPE_CHECKING

from perishsim.errors import InputError
from perishsim.scenarios.scenario_files import FilePath, as_scenario
from perishsim.sim.model.scenario import Scenario

if TYPE_CHECKING:
    from perishsim.studies.gym_environment import ShopEnv


def gym(
    scenario: Scenario | FilePath, *, horizon: float | None = None, max_order: int | None = None
) -> ShopEnv:
    """Make a Gymnasium environment that steps a shop from one ordering decision to the next.

    The action is the number of units wanted, which cases and order limits then round; with several products,
    one number for each. The reward is the profit until the next decision. Under continuous review a decision
    comes at each change of stock and at each whole time unit. It needs the extra `rl`.

    Parameters
    ----------
    scenario
        A scenario, a file or a bundled name. Its ordering policy is only asked for `info["policy_action"]`.
    horizon
        The length of an episode. Default: 365, or the length of a replayed history.
    max_order
        The top of the action space. Default: `supply.max_order`, or well above what the policy would order.

    Returns
    -------
    ShopEnv
        A `gymnasium.Env`. `reset(seed=s)` starts the first replication of `simulate(seed=s, warmup=0)`, and
        each `reset()` after it starts the next.

    Examples
    --------
    >>> import perishsim as ps
    >>> env = ps.gym("de-moor-fifo", horizon=30)
    >>> observation, info = env.reset(seed=1)
    >>> observation, reward, ended, out_of_time, info = env.step(info["policy_action"])
    >>> info["time"]
    1.0
    """
    if not find_spec("gymnasium"):
        raise InputError("an environment needs Gymnasium: pip install 'perishsim[rl]'")
    from perishsim.studies.gym_environment import ShopEnv

    if not isinstance(shop := as_scenario(scenario), Scenario):
        raise InputError("only a shop can be an environment, not a blood network")
    return ShopEnv(shop, horizon, max_order)
