"""How our own measures avoid the cost of checking their parameters again, and serve as functions.

Checking a grid of m and r takes longer than measuring a short signal. So a measure that runs on the
kernels checks its parameters once, in `_plan`, which also says how long a signal takes.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY
from functools import lru_cache
from typing import Any, ClassVar, TypeVar

import numpy as np

from .._utils.issues import report
from .._utils.types import Floats
from .._utils.validation import check_integer
from .batch import Batch
from .engine import Plan, apply_plan, apply_to_signal
from .inputs import read_signals
from .measure import Groups, Measure
from .parameters import FittedRScale, Options, check_r
from .quantisation import is_stated

Kind = TypeVar("Kind", bound=Measure)

_PLAIN = frozenset([int, float, str, bool, type(None)])


class PlannedMeasure(Measure):
    """A measure whose `feature_names` and `compute` come from its `_plan`."""

    @abstractmethod
    def _plan(self) -> Plan:
        """Check the measure's own parameters."""

    def feature_names(self) -> list[str]:
        return self._plan().names()

    def compute(self, *signals: Any) -> Floats:
        return self._plan().compute(*signals).reshape(len(signals[0].samples), -1)

    def feature_units(self) -> list[str]:
        return [""] * len(self.feature_names())  # entropies, counts and shares

    def _options(self) -> Options:
        options = super()._options()
        options.tau = check_integer("tau", getattr(self, "tau", 1))
        return options

    def _schedule(self) -> Plan:
        kind, own = type(self), PlannedMeasure
        is_unchanged = kind.compute is own.compute and kind.feature_names is own.feature_names
        return self._plan() if is_unchanged else super()._schedule()


class ToleranceMeasure(PlannedMeasure):
    """A measure that compares templates within a tolerance."""

    _: KW_ONLY
    tau: int = 1
    r_scale: FittedRScale = "sd"

    # Whether it is ordinary for an absolute tolerance to cover a whole signal.
    _all_may_match: ClassVar[Any] = False

    @property
    def depends_on_unit(self) -> bool:
        is_fixed = self._r_scale() in ("absolute", "train")
        return is_fixed or is_stated(getattr(self, "resolution", None))

    def _options(self) -> Options:
        options = super()._options()
        if (r := getattr(self, "r", None)) is not None:
            options.smallest_r = min(check_r(r).tolist())
        options.all_may_match = self._all_may_match
        return options


def evaluate(
    kind: type[Measure], arguments: dict[str, Any], *grids: Any, n_outputs: int = 1
) -> Any:
    """Apply a measure with its function's `arguments`, along the last axis of their `x`.

    The result has an axis for each of `grids` that is a sequence. Several outputs are a tuple.
    """
    parameters = arguments.copy()
    x = parameters.pop("x")
    # Checking parameters costs more than measuring a short signal, so plain ones are kept.
    types = map(type, parameters.values())
    is_plain = _PLAIN.issuperset(types) and "random_state" not in parameters
    measure, plan, options = (_prepare if is_plain else _prepare.__wrapped__)(kind, **parameters)
    leading: tuple[int, ...] = ()
    if measure.needs_rate or not (result := apply_to_signal(plan, x, options)):
        batch, leading = read_signals(x)
        rate = measure._rate_of(batch) if measure.needs_rate else None
        result = apply_plan(plan, batch, options, [*zip(range(len(batch.channels)))], None, rate)
    features, findings = result
    if findings:
        report(findings, len(features))
    return shaped(features, leading, grids, n_outputs)


def evaluate_groups(measure: Measure, batch: Batch, groups: Groups | None = None) -> Floats:
    """The features of these groups of channels, by default of all together, with no `fit`."""
    options, plan = measure._options(), measure._schedule()
    rate = measure._rate_of(batch) if measure.needs_rate else None
    groups = groups or [tuple(range(len(batch.channels)))]
    features, findings = apply_plan(plan, batch, options, groups, None, rate)
    report(findings, len(features))
    return features


def from_arguments(kind: type[Kind], arguments: dict[str, Any]) -> Kind:
    """The transformer with a function's arguments, less its signals."""
    return kind(**{name: value for name, value in arguments.items() if name not in ("x", "y")})


def shaped(features: Floats, leading: tuple[int, ...], grids: Sequence[Any], n_outputs: int) -> Any:
    """Features as a function returns them: floats where there is no axis left."""
    shape = leading
    for grid in grids:
        if type(grid) not in _PLAIN and np.iterable(grid):
            shape += (len([*grid]),)
    if n_outputs == 1:
        return features.reshape(shape) if shape else features.item()
    outputs = features.reshape(-1, n_outputs).T
    return tuple(output.reshape(shape) if shape else output.item() for output in outputs)


@lru_cache(maxsize=64, typed=True)
def _prepare(kind: type[Measure], /, **parameters: Any) -> tuple[Measure, Plan, Options]:
    measure = kind(**parameters)
    options, plan = measure._options(), measure._schedule()
    plan.seconds = lru_cache(maxsize=64)(plan.seconds)
    return measure, plan, options
