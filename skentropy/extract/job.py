"""What is to be done with each recording, checked before any is read."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._core.measure import Measure, checked_names, declaration_of
from .._core.transformer import Preprocessor, check_step
from .._utils.issues import Message
from .._utils.validation import check_choice, check_number
from ..exceptions import ArtefactWarning, ToleranceWarning
from ..io.options import OPTION_NAMES, Options, check_options
from ..measures.function import FunctionMeasure
from ..measures.sample import NCMSampEn
from ..windows.labelling import MIXED
from ..windows.spec import WindowSpec


@dataclass(frozen=True)
class Job:
    """All that decides a recording's rows, besides its content."""

    reading: Options
    intervals: bool
    steps: list[Any]
    measures: list[Any] = field(default_factory=list)
    windows: WindowSpec = field(default_factory=WindowSpec)
    by_annotations: bool = False
    mixed: str = "drop"
    is_wide: bool = False
    pool_sd: bool = False
    quality: bool = False
    sd: dict[str, float] = field(default_factory=dict)  # of each channel, once it is pooled
    order: tuple[str, ...] = ()  # of the channels, if not the recording's own
    # What one recording leaves for the next: fitted measures that learn nothing from the samples,
    # and the last windows.
    reused: dict[Any, Any] = field(default_factory=dict, init=False)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)} | {"reused": {}}

    @cached_property
    def drops(self) -> list[int]:
        """The positions of `DropArtefacts` among the steps."""
        return [k for k, step in enumerate(self.steps) if is_step(step, "DropArtefacts")]

    @cached_property
    def bank(self) -> int | None:
        """The position of the `FilterBank` whose bands the table tells apart."""
        return next((k for k, step in enumerate(self.steps) if is_step(step, "FilterBank")), None)

    @property
    def bands(self) -> list[str | None]:
        return [None] if self.bank is None else list(self.steps[self.bank].band_steps())

    def without_workers(self) -> "Job":
        """The job less the options that change no result."""
        measures = [copy(each) if isinstance(each, Measure) else each for each in self.measures]
        for each in measures:
            if isinstance(each, Measure):
                each.n_jobs, each.verbose = None, 0
        return replace(self, measures=measures)


def make_job(
    measures: Any,
    *,
    window: Any,
    step: Any,
    keep_partial: float | None,
    preprocess: Any,
    labels: Any,
    mixed: str,
    layout: str,
    intervals: bool,
    pool_sd: bool | Mapping[str, float],
    quality: bool,
    reading: dict[str, Any],
    min_coverage: float | None = None,
) -> Job:
    """From the arguments of `extract_features`."""
    if isinstance(labels, str) and labels != "annotations":
        raise ValueError(
            f'labels must be "annotations", or have an entry for each recording; got {labels!r}.'
        )
    checked, sd = _check_measures(measures), {}
    if isinstance(pool_sd, Mapping):
        sd = {
            name: check_number(f"pool_sd[{name!r}]", each, minimum=0)
            for name, each in pool_sd.items()
        }
        if not sd:
            raise ValueError("pool_sd is empty. Give True, or an SD for each channel.")
    is_pooled = bool(sd) or check_choice("pool_sd", pool_sd, (False, True))
    return Job(
        check_reading(reading),
        check_choice("intervals", intervals, (False, True)),
        check_steps(preprocess),
        _with_trained_sd(checked) if is_pooled else checked,
        windows=WindowSpec.of(
            window, step, None, False, keep_partial, "window", min_coverage=min_coverage
        ),
        by_annotations=isinstance(labels, str),
        mixed=check_choice("mixed", mixed, MIXED),
        is_wide=check_choice("layout", layout, ("long", "wide")) == "wide",
        pool_sd=bool(is_pooled),
        sd=sd,
        quality=check_choice("quality", quality, (False, True)),
    )


def is_step(step: Any, *names: str) -> bool:
    """Whether it is one of these classes of `preprocessing`, which is slow to import."""
    if not isinstance(step, Preprocessor):
        return False
    from .. import preprocessing

    return isinstance(step, tuple(getattr(preprocessing, name) for name in names))


def warnings_of(job: Job) -> list[Message]:
    """Of choices that work, but seldom do what the user means."""
    if job.windows.size:
        outer = [each for each in job.measures if hasattr(each, "get_params")]
        parts = [part for each in outer for part in each.get_params().values()]
        if filters := [part for part in parts if is_step(part, "BandPass", "FilterBank")]:
            message = (
                f"{type(filters[0]).__name__} is among the measures, so it filters each window "
                "alone and distorts both of its ends. To filter each whole recording first, put it "
                "in preprocess=..."
            )
            return [(ArtefactWarning, message)]
    elif not job.pool_sd and any(declaration_of(each).r_scale == "train" for each in job.measures):
        message = (
            'Without windows, r_scale="train" is the same as "sd": each recording has its own SD. '
            "For one SD over all recordings, use pool_sd=True."
        )
        return [(ToleranceWarning, message)]
    return []


def check_reading(reading: dict[str, Any]) -> Options:
    """The reader's options, of which None leaves one unset."""
    if unknown := [name for name in reading if name not in OPTION_NAMES]:
        raise TypeError(
            f"{unknown[0]!r} is no option of extract_features, nor of read_recording "
            f"({', '.join(OPTION_NAMES)}). Windows are set by window and step, and a measure "
            "takes its own parameters, as in SampEn(m=3)."
        )
    return check_options(**{name: value for name, value in reading.items() if value is not None})


def check_steps(preprocess: Any) -> list[Any]:
    """The steps one by one, out of any lists and Pipelines."""
    if preprocess is None or (isinstance(preprocess, str) and preprocess == "passthrough"):
        return []
    if isinstance(preprocess, Pipeline):
        preprocess = [step for _, step in preprocess.steps]
    if isinstance(preprocess, list | tuple):
        return [step for part in preprocess for step in check_steps(part)]
    if isinstance(preprocess, Measure):
        raise TypeError(f"{preprocess!r} is a measure, not a step. Put it in measures.")
    step = _check_transformer(preprocess, "preprocess", "RRCleaner()")
    check_step(step)
    return [step]


def _check_measures(measures: Any) -> list[Any]:
    if measures is None:
        return [NCMSampEn(nan_policy="omit")]
    checked = []
    for given in measures if isinstance(measures, list | tuple) else [measures]:
        measure = _check_transformer(given, "measures", "SampEn()")
        if not hasattr(measure, "fit"):
            measure = FunctionMeasure(measure, nan_policy="omit")
        if isinstance(measure, Measure):
            checked_names(measure)
        checked.append(measure)
    if not checked:
        raise ValueError("measures is empty. Give at least one, such as SampEn().")
    return checked


def _check_transformer(given: Any, argument: str, example: str) -> Any:
    """An unfitted copy of a transformer, or a function as it is."""
    if isinstance(given, type):
        raise TypeError(f"{argument} holds the class {given.__name__}. Write {given.__name__}().")
    if hasattr(given, "fit") and hasattr(given, "transform"):
        return clone(given)
    if not callable(given):
        raise TypeError(
            f"{argument} must hold transformers, such as {example}, or functions; got {given!r}."
        )
    return given


def _with_trained_sd(measures: list[Any]) -> list[Any]:
    for measure in measures:
        if declaration_of(measure).r_scale == "sd":
            measure.set_params(r_scale="train")
        inner: Any = {} if isinstance(measure, Measure) else getattr(measure, "get_params", dict)()
        if any(name.endswith("__r_scale") for name in inner):
            raise ValueError(
                f"pool_sd=True cannot reach the measures inside a {type(measure).__name__}. "
                "List them in measures, and their steps in preprocess."
            )
    if all(declaration_of(each).r_scale != "train" for each in measures):
        raise ValueError(
            "pool_sd=True needs a measure whose r is in SDs, and there is none. Robust SDs are not "
            "pooled."
        )
    return measures
