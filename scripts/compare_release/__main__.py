"""List what the checkout does differently from a commit: ``make compare-release COMMIT=...``.

Both run the same generated calls and command lines, each in a process of its own. Only public
names are used. The exit status is 1 if a result differs, or if something is newly refused.
"""

import argparse
import hashlib
import importlib.metadata
import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from differences import report

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
CACHE = ROOT / "build" / "compare-release"


def git(*words):
    done = subprocess.run(["git", "-C", ROOT, *words], stdout=subprocess.PIPE, check=False)
    if done.returncode:
        sys.exit(f"git {' '.join(words)} failed.")
    return done.stdout


def outcomes_of(source, only):
    """Run the cases on the package in the folder `source`."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, HERE / "running.py", source, "outcomes.pickle", only]
        subprocess.run(command, cwd=folder, env=environment, check=True)
        return pickle.loads(Path(folder, "outcomes.pickle").read_bytes())


def outcomes_at(commit, only, cache):
    """Run the cases on a commit, unless these scripts have done so with these libraries."""
    libraries = sorted(f"{d.name} {d.version}" for d in importlib.metadata.distributions())
    scripts = [path.read_text("utf-8") for path in sorted(HERE.glob("*.py"))]
    key = hashlib.sha256(repr((commit, libraries, scripts)).encode()).hexdigest()[:16]
    saved = cache / f"{key}.pickle"
    if saved.exists():
        return pickle.loads(saved.read_bytes())
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(git("archive", commit, "src"))) as archive:
            archive.extractall(folder, filter="data")
        outcomes = outcomes_of(Path(folder, "src"), only)
    if not only:
        cache.mkdir(parents=True, exist_ok=True)
        partial = saved.with_suffix(f".{os.getpid()}")
        partial.write_bytes(pickle.dumps(outcomes))
        partial.replace(saved)
    return outcomes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commits", nargs="+")
    parser.add_argument("--only", default="", help="run the cases that match this expression")
    parser.add_argument("--cache", type=Path, default=CACHE, help="keeps a commit's outcomes")
    given = parser.parse_args()
    commits = [git("rev-parse", "--verify", f"{name}^{{commit}}") for name in given.commits]
    now = outcomes_of(ROOT / "src", given.only)
    differs = False
    for name, commit in zip(given.commits, commits, strict=True):
        differs |= report(name, outcomes_at(commit.decode().strip(), given.only, given.cache), now)
    return int(differs)


if __name__ == "__main__":
    sys.exit(main())
