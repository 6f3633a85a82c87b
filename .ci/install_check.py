"""Install a wheel, an sdist or the repository in an empty environment, and follow the README."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def check(source, folder):
    def run(*command):
        return subprocess.run(
            command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    if source == "git":
        package = f"git+{ROOT.as_uri()}"
    else:
        run(sys.executable, "-m", "build", f"--{source}", "--outdir", "dist", ROOT)
        (package,) = (folder / "dist").iterdir()
    run(sys.executable, "-m", "venv", "env")
    python, command = folder / "env/bin/python", folder / "env/bin/skentropy"
    run(python, "-m", "pip", "install", "-q", package)
    assert list(folder.glob("env/lib/*/site-packages/skentropy/py.typed"))
    assert list(folder.glob("env/lib/*/site-packages/skentropy/report/page.html"))

    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    printed = run(python, "-c", "\n".join(blocks))
    print(f"{source}: the README's examples print\n{printed}")
    (folder / "rr.txt").write_text("800\n810\n790\n" * 50)
    header, row = run(command, "extract", "rr.txt").splitlines()
    assert (header.split(",")[-1], row.split(",")[-1]) == (
        "sampen_m2_r0.2",
        "0.0",
    )  # it is periodic


for source in sys.argv[1:]:
    with tempfile.TemporaryDirectory() as folder:
        check(source, Path(folder))
