import os
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings and published results, which the repository does not hold."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SKENTROPY_TEST_DATA", default))
    if not folder.is_dir():
        reason = "no real recordings: set SKENTROPY_TEST_DATA to their folder"
        if os.environ.get("SKENTROPY_REQUIRE_TEST_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture
def rng():
    return np.random.default_rng(0)
