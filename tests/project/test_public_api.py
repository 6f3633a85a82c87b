"""What a release promises: names, signatures, feature names, flags, and stored objects.

Each `released/api*.txt` lists what one release offered. All of it must still be there, though a
signature may have gained options. Run this file as a script to print today's lines.
"""

import importlib
import inspect
import pickle
import re
import tempfile
from pathlib import Path

import numpy as np
import pytest
from all_measures import FUNCTIONS
from numpy.testing import assert_allclose

import skentropy as se
from skentropy.cli import main
from skentropy.cli._arguments import make_parser
from skentropy.datasets._beats import read_cache
from skentropy.measures.table import MEASURES

RELEASED = Path(__file__).parents[1] / "released"
PACKAGE = Path(se.__file__).parent
MODULES = ["", ".base", ".datasets", ".exceptions", ".io", ".plot", ".preprocessing", ".stats"]


def public_items():
    for suffix in MODULES:
        module = importlib.import_module(f"skentropy{suffix}")
        for name in module.__all__:
            if callable(item := getattr(module, name)):
                yield f"{module.__name__}.{name}", item


def describe_api():
    lines = []
    for name, item in public_items():
        if inspect.isclass(item) and issubclass(item, Exception):
            lines.append(f"{name} < {item.__base__.__name__}")
            continue
        signature = inspect.signature(item)
        bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        lines.append(f"{name}{inspect.Signature(bare)}")
        if fields := getattr(signature.return_annotation, "_fields", None):
            lines.append(f"{name} returns {' '.join(fields)}")
    X = np.ones((1, 2, 10))
    for transformer in [
        *(measure() for measure in FUNCTIONS),
        se.EntropyRidge(shuffled=True),
        *(
            se.MultiscaleEntropy(scales=1, method=m, kind=k)
            for m in ("composite", "refined")
            for k in ("sample", "fuzzy")
        ),
        se.Windowed(se.NCMSampEn(), 10),
    ]:
        lines.append(
            f"{transformer!r} gives {' '.join(transformer.fit(X).get_feature_names_out())}"
        )
    for command, parser in make_parser()._subparsers._group_actions[0].choices.items():
        lines += [f"skentropy {command} {flag}" for flag in sorted(parser._option_string_actions)]
    lines += [f"--measure {name} is {kind.__name__}" for name, (kind, _) in MEASURES.items()]
    with tempfile.TemporaryDirectory() as folder:
        signal, table = Path(folder, "signal.npy"), Path(folder, "table.csv")
        np.save(signal, np.sin(np.arange(200)))
        main(["extract", str(signal), "-o", str(table), "--quiet"])
        *positions, _ = table.read_text("utf-8").splitlines()[0].split(",")
    return [*lines, f"columns {' '.join(positions)}"]


def keeps(today, released):
    """Whether a line is the released one, or its signature with more options."""
    old, new = (re.fullmatch(r"(skentropy[\w.]+)\((.*)\)", line) for line in (released, today))
    if not old or not new:
        return today == released
    (old_first, old_named), (new_first, new_named) = parameters(old[2]), parameters(new[2])
    added = new_first[len(old_first) :] + [p for p in new_named if p not in old_named]
    return (
        old[1] == new[1]
        and new_first[: len(old_first)] == old_first
        and [p for p in new_named if p in old_named] == old_named
        and all("=" in parameter for parameter in added)
    )


def parameters(signature):
    """Those that may be given by position, and the others."""
    parts = re.split(r", (?![^(]*\))", signature)
    star = parts.index("*") if "*" in parts else len(parts)
    return parts[:star], parts[star + 1 :]


@pytest.mark.parametrize("path", sorted(RELEASED.glob("api*.txt")), ids=lambda p: p.stem)
def test_all_that_a_release_offered_is_still_there(path):
    today = describe_api()
    released = path.read_text("utf-8").splitlines()
    assert [line for line in released if not any(keeps(now, line) for now in today)] == []


@pytest.mark.parametrize(
    "changed", ["(x, r=1, m=2, *, a=1)", "(x, m=3, *, a=1)", "(x, m=2)", "(x, m=2, *, a=1, b)"]
)
def test_a_changed_signature_is_noticed(changed):
    assert keeps("skentropy.f(x, m=2, r=1, *, b=0, a=1)", "skentropy.f(x, m=2, *, a=1)")
    assert not keeps(f"skentropy.f{changed}", "skentropy.f(x, m=2, *, a=1)")


def test_every_public_name_is_in_the_reference():
    listed = set(
        re.findall(
            r"^   ([\w.]+)$",
            (PACKAGE.parent / "docs/reference.md").read_text("utf-8"),
            re.MULTILINE,
        )
    )
    listed |= {item.__name__ for measure in MEASURES.values() for item in measure}
    assert listed == {name.removeprefix("skentropy.") for name, _ in public_items()}


@pytest.mark.parametrize(
    "path", sorted(RELEASED.glob("transformers-*.pickle")), ids=lambda p: p.stem
)
def test_transformers_pickled_by_a_release_still_work(path):
    X, fitted = pickle.loads(path.read_bytes())
    assert {type(transformer) for transformer, _ in fitted} >= {se.NCMSampEn, se.Windowed}
    for transformer, expected in fitted:
        assert list(transformer.get_feature_names_out()) == list(expected)
        assert_allclose(transformer.transform(X).T, list(expected.values()), rtol=1e-9)


def test_the_data_cache_of_format_1_opens():
    beats = read_cache(RELEASED / "simulated-beats-1.npz")
    assert (beats.ticks.tolist(), beats.is_normal.tolist()) == ([100, 64], [True, True, False])
    assert beats[2:] == (128, 40, "F")


if __name__ == "__main__":
    print("\n".join(describe_api()))
