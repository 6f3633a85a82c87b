"""polars, for tests that are skipped without it. It does not load under Wine."""

import pytest


class _Polars:
    def __getattr__(self, name):
        if name.startswith("_"):  # pytest looks over a module's names
            raise AttributeError(name)
        return getattr(pytest.importorskip("polars"), name)


pl = _Polars()
