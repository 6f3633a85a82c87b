"""Write a measure of your own: subclass `Measure`, and test it with `check_measure`."""

from ._core.block import Signals
from ._core.measure import Measure

__all__ = ["Measure", "Signals", "check_measure"]


def check_measure(measure: Measure, *, n_times: int = 1000) -> None:
    """Test that a measure gives the same features however it is called.

    It is tried on simulated signals: RR intervals in seconds, or noise at its `sampling_rate` (by
    default 1000 Hz) if it needs a rate or several channels. Its features must be the same after
    cloning and pickling, for a signal alone and among others, beside a signal with gaps, in
    workers, and for windows in :class:`~skentropy.Windowed`, :func:`~skentropy.entropy_over_time`
    and :func:`~skentropy.extract_features`. Whether the values are right is for you to test.

    Parameters
    ----------
    measure : Measure
        It is not changed. If it draws random numbers, give it a seed.
    n_times : int, default=1000
        The length of the signals, which must be enough for some feature to have a value.

    Raises
    ------
    AssertionError
        Says which check failed.

    Examples
    --------
    >>> from skentropy import Hjorth
    >>> from skentropy.base import check_measure
    >>> check_measure(Hjorth())
    """
    # Against the layers: the checks use the routes, which are built on Measure.
    from ._measure_checks import run_checks

    run_checks(measure, n_times)
