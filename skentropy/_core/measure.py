"""The class of all measures, ours and other people's, and what the layers above may ask of one."""

import inspect
import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, field
from functools import lru_cache, partial
from typing import Any, ClassVar, NamedTuple, Self, dataclass_transform

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Tags

from .._utils.docstrings import documented, papers_of, parameters_like
from .._utils.gaps import stack_padded
from .._utils.issues import Issue, IssueMasks, report
from .._utils.parallel import TaskRunner
from .._utils.types import Floats
from .._utils.validation import check_choice, check_number, check_size
from ..exceptions import UndefinedEntropyWarning
from .batch import Batch
from .block import Block
from .engine import Plan, apply_plan
from .fit_checks import agreed_rate
from .inputs import check_finite
from .joined_channels import find_pairs, simultaneous, warn_of_lone_channel
from .parameters import NanPolicy, Options, Undefined
from .pooling import sd_of_channel, warn_of_outliers
from .transformer import SignalTransformer

Groups = list[tuple[int, ...]]

# Signatures end in these, in this order.
_SHARED = ["tau", "r_scale", "convention", "nan_policy", "undefined", "n_jobs", "verbose"]
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+")
# The time of a stranger's code is unknown. This guess sends workers a few dozen signals at once.
_UNKNOWN_SECONDS = 5e-3


@dataclass_transform(eq_default=False)
class _WithFields:
    """Writes each subclass's `__init__` from its annotated fields and those of its bases."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "title" not in vars(cls):
            words = _WORD.findall(cls.__name__)
            cls.title = " ".join(w if w.isupper() else w.lower() for w in words)  # type: ignore[attr-defined]
        if cls.__init__ is not object.__init__ and not hasattr(cls.__init__, "__signature__"):
            return  # it was written by hand
        fields = inspect.get_annotations(cls)
        implied = {
            "sampling_rate": getattr(cls, "needs_rate", None) is True,
            "pairs": getattr(cls, "inputs", None) == "pair",
        }
        for name, is_implied in implied.items():
            if is_implied and name not in fields and not hasattr(cls, name):
                cls.__annotations__ = fields = fields | {name: Any}
                setattr(cls, name, field(default=None, kw_only=True))
        # A dataclass refuses a list as a default, so each instance gets a copy of it.
        own = [name for name in fields if name in vars(cls) and "ClassVar" not in str(fields[name])]
        lists = {name: vars(cls)[name] for name in own if vars(cls)[name].__hash__ is None}
        for name, default in lists.items():
            setattr(cls, name, field(default_factory=partial(deepcopy, default)))
        dataclass(cls, eq=False, repr=False, match_args=False)
        # The defaults stay on the class, where a pickle made before a parameter existed finds them.
        for name, default in lists.items():
            setattr(cls, name, default)
        signature = inspect.signature(cls.__init__)
        parameters = [
            each.replace(default=getattr(cls, each.name, each.default))
            for each in sorted(signature.parameters.values(), key=_place)
        ]
        cls.__init__.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        function, names = getattr(cls, "_function_form", None), [each.name for each in parameters]
        documented(cls, parameters=parameters_like(function, names))


def _place(parameter: inspect.Parameter) -> int:
    is_shared = parameter.kind is parameter.KEYWORD_ONLY and parameter.name in _SHARED
    return _SHARED.index(parameter.name) if is_shared else -1


class Measure(_WithFields, SignalTransformer, ABC):
    """The base class of every measure: it turns signals into features.

    A subclass lists its parameters as annotated fields, declares what it needs, and has the methods
    :meth:`feature_names` and :meth:`compute`. It is then a scikit-learn transformer that takes
    every form of input, and works in windows, tables, workers and the report. See
    :doc:`/own_measure`.

    Parameters
    ----------
    {options}

    Attributes
    ----------
    inputs : {"channel", "pair", "all"}
        What one set of features comes from: a channel (the default), a pair of channels, or all
        of them together. A measure of pairs gains the parameter ``pairs``.
    needs_rate : bool
        True refuses signals whose sampling rate is unknown, or is not the one in `fit`. The measure
        gains the parameter ``sampling_rate``, for plain arrays.
    depends_on_unit : bool
        True if the features change with the signal's unit, as an amplitude does.
    title : str
        The measure's name in a report; by default, the words of the class's name. The report
        cites the papers under "References" in the class's docstring.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy.base import Measure
    >>> class Percentile(Measure):
    ...     q: float = 90
    ...     depends_on_unit = True
    ...
    ...     def feature_names(self):
    ...         return [f"percentile_{self.q:g}"]
    ...
    ...     def compute(self, signals):
    ...         return np.nanpercentile(signals.samples, [self.q], axis=1).T
    >>> Percentile(q=50).fit_transform([[1, 2, 6], [4, 0, 2, 8]])
    array([[2.],
           [3.]])
    """

    _: KW_ONLY
    nan_policy: NanPolicy = "raise"
    undefined: Undefined = "nan"
    n_jobs: int | None = None
    verbose: int = 0

    inputs: ClassVar[Any] = "channel"
    needs_rate: ClassVar[Any] = False
    depends_on_unit: ClassVar[Any] = False
    title: ClassVar[str]

    # Our own measures have a name in the command, and a function whose docstring cites the papers.
    _command: ClassVar[str]
    _function_form: ClassVar[Callable[..., Any] | None] = None
    # Roughly. A measure that states it releases the GIL, and so runs in threads.
    _seconds_per_sample: ClassVar[float | None] = None
    _needs_simultaneous: ClassVar[Any] = True  # whether joined channels must line up in time
    _has_fixed_names: ClassVar[Any] = True  # or finds them in fit
    _advice_without_rate: ClassVar[str] = ""

    @abstractmethod
    def feature_names(self) -> list[str]:
        """Check the parameters, and name the features of one channel, pair or recording.

        Returns
        -------
        list of str
        """

    @abstractmethod
    def compute(self, *signals: Any, **_: Any) -> ArrayLike:
        """Compute the features of a batch. Those of one signal must not depend on the others.

        Parameters
        ----------
        *signals : Signals
            One for a measure of a channel, two for a pair, or one for each of all the channels.

        Returns
        -------
        array-like of shape (n_signals, n_features)
            What is not finite becomes NaN, with a warning. :meth:`Signals.undefined` says why.
        """

    def learn(self, *signals: Any, **_: Any) -> None:
        """Learn from the signals in `fit`, and keep the result in attributes that end in "_".

        A measure without this method learns nothing, so one fit serves a whole study.

        Parameters
        ----------
        *signals : Signals
            As in :meth:`compute`, with the rows of all channels or pairs together. Shorter signals
            end in NaN.
        """

    def feature_units(self) -> list[str]:
        """The unit of each feature, for the report. Override it if the features have units.

        Returns
        -------
        list of str
            Such as "Hz", or "{unit}²" for the square of the signal's unit. "" is no unit.
        """
        return ["depends on {unit}" if self.depends_on_unit else ""] * len(self.feature_names())

    @property
    def learns(self) -> bool:
        """Whether the features depend on the signals in `fit`."""
        has_learn = type(self).learn is not Measure.learn
        return has_learn or not _keeps_fit_and_transform(self) or self._r_scale() == "train"

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and `X`, and learn from it if the measure learns.

        Parameters
        ----------
        X : array-like, list, Series or DataFrame
            A recording in each row: shape (n_samples, n_times) or
            (n_samples, n_channels, n_times), a list or Series of recordings of any lengths, or a
            DataFrame with a signal in each cell and a channel in each column.
        y : None
            Ignored.

        Returns
        -------
        self
        """
        for stale in ("channel_sd_", "sampling_rate_"):
            self.__dict__.pop(stale, None)
        options = self._options()
        self._checked_names()
        batch = self._read_for_fit(X)
        groups = self._channel_groups(self._channel_labels(None))
        if self.inputs != "channel" and self.n_channels_ == 1:
            warn_of_lone_channel(self)
        batch = self._lined_up(batch, groups)
        check_finite(batch, allow_nan=options.nan_policy != "raise")
        if self.needs_rate or hasattr(self, "sampling_rate"):
            self.sampling_rate_ = self._rate_of(batch) if self.needs_rate else self._given_rate()
            self._checked_names()  # which may compare a parameter with the rate
        if options.r_scale == "train":
            self.channel_sd_ = np.array([sd_of_channel(channel) for channel in batch.channels])
            warn_of_outliers(batch, self.channel_sd_)
        self._learn(batch, groups)
        return self

    def transform(self, X: Any) -> Floats:
        """Compute the features of each row.

        Parameters
        ----------
        X : array-like, list, Series or DataFrame
            A recording in each row, in any form that :meth:`fit` takes.

        Returns
        -------
        ndarray of shape (n_samples, n_features_out)
        """
        features, findings = self._measure(X, self._schedule(), self._options())
        if findings:
            report(findings, len(features))
        return features

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> NDArray[Any]:
        """Name the features, with the channel in front where there are several.

        Parameters
        ----------
        input_features : sequence of str, optional
            The columns of `X`, or names for its channels.

        Returns
        -------
        ndarray of str
        """
        labels, names = self._channel_labels(input_features), self._checked_names()
        groups = self._channel_groups(self._channel_labels(None))
        prefixes = [feature_prefix(self, labels, group) for group in groups]
        return np.array([prefix + name for prefix in prefixes for name in names], dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        return tags

    def _options(self) -> Options:
        shared = getattr(self, "r_scale", "sd"), self.nan_policy, self.undefined, self.n_jobs
        return Options(1, *shared, self.verbose, has_tolerance=hasattr(self, "r_scale"))

    def _r_scale(self) -> str | None:
        """None if it has no tolerance."""
        return getattr(self, "r_scale", None)

    def _depends_on_unit(self) -> bool:
        return bool(self.depends_on_unit) or self._r_scale() in ("absolute", "train")

    def _depends_on_rate(self) -> bool:
        return not self.needs_rate  # for which another rate is an error, and not a warning

    def _given_rate(self) -> float | None:
        rate = getattr(self, "sampling_rate", None)
        return None if rate is None else check_number("sampling_rate", rate)

    def _rate_of(self, batch: Batch) -> float:
        """The rate that was given, or else the signals' own, which must be that of `fit`."""
        given, name = self._given_rate(), type(self).__name__
        expected = given or getattr(self, "sampling_rate_", None)
        rate = agreed_rate(batch, expected, name, self._advice_without_rate)
        return given or min(batch.stated_rates(), default=rate)

    def _checked_names(self) -> list[str]:
        check_choice("inputs", self.inputs, ("channel", "pair", "all"))
        names = self.feature_names()
        listed = [] if isinstance(names, str) or not np.iterable(names) else [*names]
        if not listed or not all(isinstance(name, str) for name in listed):
            raise TypeError(
                f"{type(self).__name__}.feature_names() must return a list of names; got {names!r}."
            )
        name, n_uses = Counter(listed).most_common(1)[0]
        if n_uses > 1:
            raise ValueError(f"The feature {name} would appear twice. Remove the repeated value.")
        return listed

    def _channel_groups(self, names: Sequence[str]) -> Groups:
        """The channels behind each set of features."""
        if self.inputs == "channel":
            return [*zip(range(len(names)))]
        if self.inputs == "all":
            return [tuple(range(len(names)))]
        return find_pairs(getattr(self, "pairs", None), names)

    def _check_for_scales(self) -> None:
        """Refuse parameters that make no sense on averaged signals, as in multiscale entropy."""

    def _lined_up(self, batch: Batch, groups: Groups) -> Batch:
        if self.inputs == "channel" or not self._needs_simultaneous:
            return batch
        return simultaneous(batch, sorted({index for group in groups for index in group}))

    def _learn(self, batch: Batch, groups: Groups) -> None:
        if type(self).learn is Measure.learn:
            return
        channels, options, blocks = batch.with_gaps_at_breaks(), self._options(), []
        for indices in zip(*groups, strict=True):
            rows = [channels[index][row] for row in range(batch.n_rows) for index in indices]
            check_size("The signals to learn from", len(rows) * max(map(len, rows)), "Use fewer.")
            r_unit: Any = None if options.r_scale == "train" else options.r_unit
            if options.r_scale == "train":
                r_unit = np.tile(self.channel_sd_.take(indices), batch.n_rows)
            sampling = batch.sampling(slice(None), indices, getattr(self, "sampling_rate_", None))
            blocks.append(Block(stack_padded(rows), options, TaskRunner(), r_unit, {}, sampling))
        self.learn(*map(_read_only, blocks))

    def _measure(self, X: Any, plan: Plan, options: Options) -> tuple[Floats, IssueMasks]:
        batch = self._read_for_transform(X)
        if self.inputs == "channel":
            groups: Groups = [*zip(range(self.n_channels_))]
        else:
            groups = self._channel_groups(self._channel_labels(None))
            batch = self._lined_up(batch, groups)
        channel_sd = getattr(self, "channel_sd_", None) if options.r_scale == "train" else None
        rate = self._rate_of(batch) if self.needs_rate else None
        features, findings = apply_plan(plan, batch, options, groups, channel_sd, rate)
        return features.reshape(batch.n_rows, -1), findings

    def _schedule(self) -> Plan:
        """What the engine runs."""
        names, seconds = self._checked_names(), self._seconds_per_sample
        return Plan(
            partial(self._checked_features, len(names)),
            len(names),
            names.copy,
            lambda size: seconds * size if seconds else _UNKNOWN_SECONDS,
            prefer="threads" if seconds else "processes",
            uses_sampling=True,
        )

    def _checked_features(self, n_features: int, *blocks: Block) -> Floats:
        """`compute`, with NaN and a finding wherever there is no value."""
        result, name = self.compute(*map(_read_only, blocks)), type(self).__name__
        shape = len(blocks[0].samples), n_features
        try:
            features = np.array(result, np.float64)
        except (TypeError, ValueError):
            raise TypeError(f"{name}.compute() must return numbers; got {result!r:.100}.") from None
        if features.shape != shape:
            raise ValueError(
                f"{name}.compute() must return the shape {shape}, with a row for each signal and "
                f"a column for each feature; it returned the shape {features.shape}."
            )
        is_unexplained = ~np.isfinite(features)
        if np.count_nonzero(is_unexplained):
            features[is_unexplained] = np.nan
        for mask in (mask for block in blocks for mask in block.undefined_at):
            if mask.shape[1] not in (1, n_features):
                raise ValueError(
                    f"{name} gave undefined() the shape {mask.shape}, for features of {shape}."
                )
            features[np.broadcast_to(mask, shape)] = np.nan
            is_unexplained &= ~mask
        if np.count_nonzero(is_unexplained):
            advice = "Check what it needs, such as more samples or no NaN."
            issue = Issue(UndefinedEntropyWarning, f"no finite value from {name}", advice)
            blocks[0].note(issue, is_unexplained)
        return features


def _read_only(block: Block) -> Block:
    """The samples may be the user's own array."""
    block.samples = block.samples.view()
    block.samples.flags.writeable = False
    return block


def _keeps_fit_and_transform(measure: Measure) -> bool:
    return type(measure).fit is Measure.fit and type(measure).transform is Measure.transform


class Declaration(NamedTuple):
    """What a measure says of itself. The defaults hold for any other library's transformer."""

    inputs: str = "channel"
    r_scale: str | None = None  # None without a tolerance
    learns: bool = True
    has_fixed_names: bool = False  # which it knows before it has seen a signal
    takes_batch: bool = False  # a `fit` or `transform` of its own expects the public forms


def declaration_of(transformer: Any) -> Declaration:
    if not isinstance(measure := transformer, Measure):
        return Declaration()
    return Declaration(
        measure.inputs,
        measure._r_scale(),
        measure.learns,
        measure._has_fixed_names,
        _keeps_fit_and_transform(measure),
    )


def inputs_of(transformer: Any) -> str:
    return transformer.inputs if isinstance(transformer, Measure) else "channel"


def checked_names(measure: Measure) -> list[str]:
    """The names of one set of features, once all the parameters are checked."""
    measure._options()
    return measure._checked_names()


def channel_groups(transformer: Any, names: Sequence[str]) -> Groups:
    """The channels behind each set of its features."""
    if isinstance(transformer, Measure):
        return transformer._channel_groups(names)
    return [*zip(range(len(names)))]


def feature_prefix(transformer: Any, names: Sequence[str], group: tuple[int, ...]) -> str:
    """What stands before the names of these channels' features."""
    inputs = inputs_of(transformer)
    if inputs == "all" or (inputs == "channel" and len(names) == 1):
        return ""
    return "".join(f"{names[index]}_" for index in group)


def plan_of(measure: Measure) -> Plan:
    return measure._schedule()


def batch_transform(fitted: Measure) -> Callable[[Batch], tuple[Floats, IssueMasks]]:
    """`transform` for many batches, which returns its findings and checks the parameters once."""
    plan = fitted._schedule()
    plan.seconds = lru_cache(maxsize=512)(plan.seconds)  # windows in time have many lengths
    return partial(fitted._measure, plan=plan, options=fitted._options())


def command_of(kind: type[Measure]) -> tuple[str, Callable[..., Any]] | None:
    """One of our measures' name in the command, and its function."""
    return (kind._command, kind._function_form) if "_command" in vars(kind) else None  # type: ignore[return-value]


def papers_behind(kind: type[Measure]) -> list[str]:
    return papers_of(kind) or papers_of(kind._function_form)
