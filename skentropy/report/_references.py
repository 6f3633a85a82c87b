"""The papers behind measures, steps and statistics, read from their docstrings."""

import inspect
import re
from collections.abc import Callable
from typing import Any

_SECTION = re.compile(r"^References\n-+\n(.*?)(?=^\w[\w ]*\n---|\Z)", re.MULTILINE | re.DOTALL)
# Papers on one variant of a method, by how they begin. Any other is cited whenever its method is.
_VARIANTS: dict[str, Callable[[dict[str, Any]], Any]] = {
    "Fadlallah": lambda given: given.get("weights") == "variance",
    'Azami and Escudero, "Amplitude-aware': lambda given: given.get("weights") == "amplitude",
    'Azami and Escudero, "Amplitude- and': lambda given: given.get("fluctuation"),
    "Ahmed": lambda given: "Multivariate" in str(given.get("measure", "Multivariate")),
    "Kantelhardt": lambda given: given.get("q", 2) not in (2, [2]),
    "Higuchi": lambda given: given.get("method") == "higuchi",
    "Katz": lambda given: given.get("method") == "katz",
    "Petrosian": lambda given: given.get("method") == "petrosian",
    "Tarvainen": lambda given: given.get("method") != "linear",
}


class References:
    """Numbers the papers in the order in which they are first cited."""

    def __init__(self) -> None:
        self.papers: list[str] = []

    def cite(
        self, function: Any, parameters: dict[str, Any] | None = None, author: str = ""
    ) -> str:
        """A mark such as " [1, 2]" for the function's papers, or only for those of `author`."""
        numbers = []
        for paper in papers_of(function):
            applies = next(
                (rule for start, rule in _VARIANTS.items() if paper.startswith(start)), None
            )
            if paper.startswith(author) and (applies is None or applies(parameters or {})):
                if paper not in self.papers:
                    self.papers.append(paper)
                numbers.append(self.papers.index(paper) + 1)
        return f" [{', '.join(map(str, numbers))}]" if numbers else ""


def papers_of(function: Any) -> list[str]:
    section = _SECTION.search(inspect.getdoc(function) or "") if function else None
    entries = re.split(r"\n\n|^\.\. \[\w+\]", section[1], flags=re.MULTILINE) if section else []
    papers = [" ".join(entry.split()) for entry in entries if entry.strip()]
    return [_without_remark(paper) for paper in papers]


def _without_remark(paper: str) -> str:
    """A remark after the year is for the manual's reader. A DOI stays."""
    short = re.sub(r'(", \d{4})[.,] .*', r"\1.", paper)
    doi = re.search(r"10\.\d{4,}/[^\s`]*[^\s`.]", paper)
    return f"{short} doi:{doi[0]}" if doi and short != paper else short
