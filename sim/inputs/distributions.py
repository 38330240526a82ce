"""A random input of a scenario, and the checks that its use there calls for."""

from __future__ import annotations

import inspect
import math
import numbers
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PlainValidator, TypeAdapter, validate_call

from perishsim.errors import InputError, blame, check_keys, suggestion
from perishsim.parameters import Number
from perishsim.policies.views import Numbers
from perishsim.sim.inputs.named_distributions import LAWS, Law, from_scipy


class Distribution:
    """Made from a number, a `{"dist": NAME, ...}` table or a frozen SciPy distribution. Immutable."""

    def __init__(self, spec: Any) -> None:
        if isinstance(spec, Distribution):
            spec = spec.spec
        if hasattr(spec, "rvs"):
            spec = _scipy_table(spec)
        if isinstance(spec, Mapping):
            spec = {key: np.asarray(v).tolist() if hasattr(v, "ndim") else v for key, v in spec.items()}
            self._law = _from_table(spec)
        elif hasattr(spec, "rvs"):
            self._law = from_scipy(spec)
        elif isinstance(spec, numbers.Real):
            with blame():
                self._law = LAWS["constant"](_NUMBER.validate_python(spec))
            spec = np.asarray(spec).item()
        else:
            raise InputError(f'must be a number or a table such as {{ dist = "gamma", ... }} (got {spec!r})')
        self._spec = _copied(spec)

    @property
    def spec(self) -> Any:
        """What it was made from, as a file would hold it."""
        return _copied(self._spec)

    @property
    def name(self) -> str:
        if isinstance(self._spec, dict):
            return str(self._spec["dist"])
        return "constant" if self.is_constant else "scipy"

    @property
    def mean(self) -> float:
        return self._law.mean

    @property
    def variance(self) -> float:
        return self._law.variance

    @property
    def low(self) -> float:
        return self._law.low

    @property
    def high(self) -> float:
        return self._law.high

    @property
    def atoms(self) -> tuple[Numbers, Numbers] | None:
        """Sorted values and their probabilities, if there are finitely many."""
        return self._law.atoms

    @property
    def is_constant(self) -> bool:
        return self.low == self.high

    @property
    def is_whole(self) -> bool:
        return self._law.whole

    @property
    def is_divisible(self) -> bool:
        """Whether its draws are the same, however they are cut into samples."""
        return self._law.divisible

    @property
    def is_exponential(self) -> bool:
        """True under any of its names: a gamma with cv 1 is exponential."""
        family = self.name.removeprefix("scipy.")
        alike = ("exponential", "expon", "gamma", "erlang", "weibull", "weibull_min", "hyperexponential")
        return (
            family in alike
            and self.low == 0
            and math.isclose(self.variance, self.mean * self.mean, rel_tol=1e-12)
        )

    def sample(self, rng: np.random.Generator, size: int) -> Numbers:
        return np.asarray(self._law.sample(rng, size), dtype=np.float64)

    def sample_scaled(self, rng: np.random.Generator, factors: Numbers) -> Numbers:
        """A draw for each factor, with that many times the mean. Counts stay counts of their own family."""
        if self._law.busier:
            return np.asarray(self._law.busier(rng, factors), dtype=np.float64)
        return self.sample(rng, len(factors)) * factors

    def frozen(self) -> Any:
        """The same distribution as a SciPy object."""
        return self._twin

    @cached_property
    def _twin(self) -> Any:
        from scipy import stats

        return self._law.twin(stats)

    def at_least(self, x: ArrayLike) -> Numbers:
        """P(X >= x)."""
        points = np.asarray(x, dtype=np.float64)
        if self._law.tail:
            return np.asarray(self._law.tail(points))
        return np.asarray(self._twin.sf(np.ceil(points) - 1 if self.is_whole else points))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Distribution) and bool(self._spec == other._spec)

    def __hash__(self) -> int:
        return hash((self.name, self.low, self.high))

    def __repr__(self) -> str:
        return f"Distribution({self._spec!r})"

    def __reduce__(self) -> tuple[type[Distribution], tuple[Any]]:
        return Distribution, (self._spec,)


_NUMBER: TypeAdapter[float] = TypeAdapter(Number)


def _copied(spec: Any) -> Any:
    if isinstance(spec, dict):
        return {key: list(value) if isinstance(value, list | tuple) else value for key, value in spec.items()}
    return spec


@cache
def _checked(name: str) -> Callable[..., Law]:
    return validate_call(LAWS[name])


def keys_of_law(name: str) -> list[str]:
    return list(inspect.signature(LAWS[name]).parameters)


def _from_table(table: Mapping[str, Any]) -> Law:
    values = dict(table)
    name = values.pop("dist", None)
    if not isinstance(name, str):
        raise InputError(f"needs the name of a distribution; {suggestion('', LAWS)}", "dist")
    if name not in LAWS or (values and values.keys() <= {"a", "mu", "loc", "scale"} and _scipy_family(name)):
        return _from_scipy_table(name.removeprefix("scipy."), values)
    check_keys(values, keys_of_law(name))
    with blame():
        return _checked(name)(**values)


def _scipy_family(name: str) -> Any:
    from scipy import stats

    family = getattr(stats, name, None)
    return family if isinstance(family, stats.rv_continuous | stats.rv_discrete) else None


def _scipy_keys(family: Any) -> tuple[list[str], list[str]]:
    shapes = (family.shapes or "").replace(",", " ").split()
    return shapes, [*shapes, "loc", *(["scale"] if hasattr(family, "pdf") else [])]


def _from_scipy_table(name: str, values: dict[str, Any]) -> Law:
    family = _scipy_family(name)
    if family is None:
        raise InputError(f"unknown distribution '{name}'; {suggestion(name, LAWS)}", "dist")
    required, known = _scipy_keys(family)
    check_keys(values, known)
    for key in (*required, *values):
        if key not in values:
            raise InputError("this key is required", key)
        with blame(key):
            _NUMBER.validate_python(values[key])
    return from_scipy(family(**values))


def _scipy_table(frozen: Any) -> Any:
    """A frozen SciPy distribution as a table that a file can hold; unchanged if it has no name."""
    family = getattr(frozen, "dist", None)
    if family is None and getattr(frozen, "shapes", None):
        raise InputError(
            f"needs a frozen distribution: call scipy.stats.{frozen.name}(...) with its parameters"
        )
    if family is None or type(_scipy_family(family.name)) is not type(family):
        return frozen
    name = f"scipy.{family.name}" if family.name in LAWS else family.name
    return {"dist": name, **dict(zip(_scipy_keys(family)[1], frozen.args, strict=False)), **frozen.kwds}


def any_distribution(spec: Any) -> Distribution:
    return spec if isinstance(spec, Distribution) else Distribution(spec)


def _with_mean(spec: Any) -> Distribution:
    distribution = any_distribution(spec)
    if not math.isfinite(distribution.mean):
        raise InputError("needs a distribution with a finite mean")
    return distribution


def duration(spec: Any) -> Distribution:
    distribution = any_distribution(spec)
    if distribution.low < 0:
        if distribution.is_constant:
            raise InputError(f"must not be negative (got {distribution.low:g})")
        raise InputError(
            f"a time cannot be negative, but this {distribution.name} distribution can be; "
            "use gamma, lognormal or weibull with a mean and a cv"
        )
    return _with_mean(distribution)


def gap(spec: Any) -> Distribution:
    distribution = duration(spec)
    if distribution.high == 0:
        raise InputError("must not always be zero")
    return distribution


def quantity(spec: Any) -> Distribution:
    distribution = _with_mean(spec)
    if distribution.mean < 0 or (distribution.atoms is not None and distribution.low < 0):
        raise InputError("a quantity must not be negative")
    return distribution


AnyDistribution = Annotated[Distribution, PlainValidator(any_distribution)]
Duration = Annotated[Distribution, PlainValidator(duration)]
"""A time that may be zero."""
Gap = Annotated[Distribution, PlainValidator(gap)]
"""A time that is not always zero."""
Quantity = Annotated[Distribution, PlainValidator(quantity)]
"""A number of things. Draws are rounded to the nearest integer, and negative ones count as 0."""
