"""Run each tutorial in an empty folder, and save the picture that it draws beside this script."""

import re
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt

FIGURES = Path(__file__).resolve().parent

for page in FIGURES.parent.glob("tutorial_*.md"):
    snippets = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    with TemporaryDirectory() as folder, chdir(folder):
        exec("\n".join(snippets), {})
    plt.savefig(FIGURES / f"{page.stem}.png", dpi=130)
    plt.close()
