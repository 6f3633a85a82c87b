"""The papers behind measures, steps and statistics, read from their docstrings."""

from collections.abc import Callable
from typing import Any

from .._utils.docstrings import papers_of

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
        papers = [paper for paper in papers_of(function) if paper.startswith(author)]
        return self.cite_papers(papers, parameters)

    def cite_papers(self, papers: list[str], parameters: dict[str, Any] | None) -> str:
        numbers = []
        for paper in papers:
            applies = next(
                (rule for start, rule in _VARIANTS.items() if paper.startswith(start)), None
            )
            if applies is None or applies(parameters or {}):
                if paper not in self.papers:
                    self.papers.append(paper)
                numbers.append(self.papers.index(paper) + 1)
        return f" [{', '.join(map(str, numbers))}]" if numbers else ""
