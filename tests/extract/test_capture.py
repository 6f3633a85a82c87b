"""Collecting warnings in one thread, while others go on."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

from skentropy import extract_features
from skentropy._utils.capture import capture_warnings
from skentropy.exceptions import ReadWarning


def say(text, category=UserWarning):
    warnings.warn(text, category, stacklevel=1)


@pytest.mark.parametrize("action", ["ignore", "error", "always"])
def test_another_thread_keeps_its_filters_during_an_extraction(action):
    has_begun, may_end = threading.Event(), threading.Event()

    def wait(signal):
        has_begun.set()
        may_end.wait(60)
        return 1.0

    with warnings.catch_warnings(record=True) as shown, ThreadPoolExecutor(1) as pool:
        warnings.simplefilter(action)
        before = list(warnings.filters)
        running = pool.submit(extract_features, [[1.0, 2.0, 4.0]], wait)
        has_begun.wait(60)
        try:
            say("the user's own")
            result = "always" if shown else "ignore"
        except UserWarning:
            result = "error"
        warnings.filterwarnings("ignore", "set meanwhile", append=True)
        may_end.set()
        running.result()
        assert result == action
        assert warnings.filters[:-1] == before
        assert warnings.filters[-1][1].pattern == "set meanwhile"


def test_each_thread_collects_its_own_warnings_whatever_the_filters():
    together = threading.Barrier(3, timeout=60)

    def work(name):
        with capture_warnings() as heard:
            together.wait()
            say(name)
            together.wait()
        return heard.messages()

    with warnings.catch_warnings(), ThreadPoolExecutor(3) as pool:
        warnings.simplefilter("error")
        assert list(pool.map(work, "abc")) == [[(UserWarning, name)] for name in "abc"]


def test_a_warning_goes_to_the_innermost_capture_of_its_class():
    with (
        pytest.warns(DeprecationWarning, match="old"),
        capture_warnings() as outer,
        capture_warnings(ReadWarning) as inner,
    ):
        say("odd", ReadWarning), say("other"), say("old", DeprecationWarning)
    assert (inner.messages(), outer.messages()) == (
        [(ReadWarning, "odd")],
        [(UserWarning, "other")],
    )


def test_a_warning_that_was_shown_once_is_still_collected():
    with warnings.catch_warnings(record=True):
        warnings.simplefilter("default")
        say("again")
        with capture_warnings() as heard:
            say("again")
    assert heard.messages() == [(UserWarning, "again")]
