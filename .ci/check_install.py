"""Installs the package outside the checkout, and runs the README's example on it.

It installs once from a built wheel, and once from this repository's git URL (so from
the last commit). Dependencies come from the running environment.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WRITE_FILES = """
import mne_infostats as mis
assert mis.__file__.startswith({target!r}), mis.__file__
for number, epochs in enumerate(mis.simulation.simulate_eeg(rng=0).epochs):
    epochs.save(f"data/sub-{{number:02d}}-epo.fif")
"""


def python(*arguments, **options):
    """Run this interpreter, and stop if it fails."""
    subprocess.run([sys.executable, *map(str, arguments)], check=True, **options)


def check(source, folder):
    """Install from `source` into `folder`, and run the example there."""
    target = folder / "site"
    (folder / "data").mkdir(parents=True)
    python("-m", "pip", "install", "--quiet", "--no-deps", "--target", target, source)
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1]
    env = {**os.environ, "PYTHONPATH": str(target), "MPLBACKEND": "Agg"}
    python("-c", WRITE_FILES.format(target=str(target)) + example, cwd=folder, env=env)
    if not (list(folder.glob("*.png")) and list(folder.glob("*.h5"))):
        sys.exit(f"The README's example saved no figure or no result ({source}).")


with tempfile.TemporaryDirectory() as scratch:
    python("-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", scratch, ROOT)
    check(next(Path(scratch).glob("*.whl")), Path(scratch, "wheel"))
    check(f"git+{ROOT.as_uri()}", Path(scratch, "git"))
