"""One recording that is to be measured."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True)
class Source:
    name: str  # in messages
    content: Any  # a path, a Recording, a Raw or signals
    keys: dict[str, Any]  # the columns that name its rows
    label: Any = None
    sample_labels: NDArray[Any] | None = None
    pattern_error: str | None = None  # why it cannot be used, if that is known without reading it
