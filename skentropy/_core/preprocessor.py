"""What windows and tables need to know of a preprocessing step."""

from typing import Any, ClassVar


class Preprocessor:
    """Takes Recordings, and returns them with their clock carried along."""

    _is_channelwise: ClassVar[bool] = False

    def _check_parameters(self) -> None:
        raise NotImplementedError


def check_step(step: Any) -> None:
    if isinstance(step, Preprocessor):
        step._check_parameters()


def is_channelwise(step: Any) -> bool:
    """Whether it changes each channel without a look at the others."""
    return isinstance(step, Preprocessor) and step._is_channelwise


def changes_rate(step: Any) -> bool:
    return isinstance(step, Preprocessor) and hasattr(step, "target_rate")
