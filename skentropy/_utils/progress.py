"""A progress bar on standard error: tqdm's where it is installed, else a plain line."""

import sys
from typing import Any


class _PlainBar:
    def __init__(self, total: float, label: str) -> None:
        self.total, self.n, self._label, self._shown = total, 0.0, label, -1
        self.update(0)

    def update(self, amount: float) -> None:
        self.n += amount
        percent = round(100 * self.n / self.total)
        if percent != self._shown:
            self._shown = percent
            bar = "#" * (percent // 4)
            print(f"\r{self._label}: {percent:3}%|{bar:25}|", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        print(file=sys.stderr)


class Progress:
    """Counts work up to `total`, in any unit."""

    def __init__(self, total: float, label: str, *, shown: bool) -> None:
        self._bar = _make_bar(total, label) if shown and total > 0 else None

    def advance(self, amount: float) -> None:
        if self._bar is not None:
            self._bar.update(min(amount, (self._bar.total - self._bar.n) * (1 - 1e-9)))

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()


def _make_bar(total: float, label: str) -> Any:
    try:
        from tqdm import tqdm
    except ImportError:
        return _PlainBar(total, label)
    return tqdm(total=total, desc=label, bar_format="{l_bar}{bar}| {elapsed}<{remaining}")
