"""The membership functions of the fuzzy measures, in the form that the kernels take."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

from .._core.planned import ToleranceMeasure
from .._kernels.fuzzy.all_pairs import BELL, EXPONENTIAL, TRAPEZOID, TRIANGLE
from .._kernels.fuzzy.choose import Similarity
from .._kernels.fuzzy.templates import Templates, centred_templates, centred_vectors
from .._utils.types import Floats, Integers
from .._utils.validation import check_choice, check_number

Kind: TypeAlias = Literal["sample", "fuzzy"]
MembershipName: TypeAlias = Literal["exponential", "gaussian", "triangular", "trapezoidal", "bell"]

_NAMES = get_args(MembershipName)
_WITH_FIXED_STEEPNESS = {
    "gaussian": Similarity(EXPONENTIAL, 2.0),
    "triangular": Similarity(TRIANGLE, 1.0),
    "trapezoidal": Similarity(TRAPEZOID, 1.0),
}


class Membership(NamedTuple):
    """At width r, it is its `similarity` of the distance between templates stretched for r."""

    name: str
    n: float

    @classmethod
    def checked(cls, name: Any, n: Any) -> "Membership":
        return cls(check_choice("membership", name, _NAMES), check_number("n", n))

    @property
    def suffix(self) -> str:
        """For the names of features."""
        return "" if self.name == "exponential" else f"_{self.name}"

    @property
    def similarity(self) -> Similarity:
        if self.name == "exponential":
            return Similarity(EXPONENTIAL, float(self.n))
        return _WITH_FIXED_STEEPNESS.get(self.name) or Similarity(BELL, 2.0 * self.n)

    def templates(
        self, runs: Floats, units: Floats, length: int, reach: int, r: float
    ) -> Templates:
        """As `centred_templates`, stretched for r."""
        return self._stretched(r, centred_templates, runs, length, reach, units)

    def vectors(self, vectors: Floats, counts: Integers, r: float) -> Templates:
        """As `centred_vectors`, stretched for r."""
        return self._stretched(r, centred_vectors, vectors, counts)

    def _stretched(self, r: float, centre: Callable[..., Templates], *arguments: Any) -> Templates:
        try:
            return centre(*arguments, self._stretch(r))
        except OverflowError:
            raise ValueError(
                f"The {self.name} membership leaves the range of float64 at r={r}, n={self.n}. "
                "Use less extreme values."
            ) from None

    def _stretch(self, r: float) -> float:
        if self.name == "exponential":  # exp(-d**n / r) is 2**-(stretch * d)**n
            stretch = math.pow(r * math.log(2), -1 / self.n)
        else:
            stretch = (math.sqrt(0.5 / math.log(2)) if self.name == "gaussian" else 1) / r
        if not 0 < stretch < math.inf:
            raise OverflowError
        return stretch


class SampleOrFuzzy(ToleranceMeasure):
    """A measure that counts matches, or adds up similarities."""

    _: KW_ONLY
    kind: Kind = "sample"
    n: float = 2
    membership: MembershipName = "exponential"

    @property
    def _all_may_match(self) -> bool:
        return self.kind == "fuzzy"

    def _membership(self) -> Membership | None:
        """None for the kind that counts matches."""
        membership = Membership.checked(self.membership, self.n)
        if check_choice("kind", self.kind, get_args(Kind)) == "fuzzy":
            return membership
        if membership.suffix:
            raise ValueError(
                f'membership={membership.name!r} is for fuzzy entropy. Add kind="fuzzy".'
            )
        return None
