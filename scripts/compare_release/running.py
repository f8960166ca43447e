"""Run every case in the current folder, and save what each returned, said and wrote."""

import contextlib
import io
import pickle
import re
import shlex
import shutil
import sys
import warnings
from pathlib import Path

import inputs
import numpy as np
from calls import calls
from command_lines import command_lines
from facts import facts_of, facts_of_file

import napari_geowarp as gw
from napari_geowarp.cli import main

_ABSENT = re.compile(
    r"has no attribute|unexpected keyword argument|No such (option|command)", re.IGNORECASE
)


class CommandError(Exception):
    """A command ended with an exit status other than 0."""


def geowarp(line):
    if status := main(shlex.split(line)):
        raise CommandError(f"exit status {status}")


def outcome_of(case):
    """Evaluate one case, which is a Python expression. It reads in/ and writes out/."""
    shutil.rmtree("out", ignore_errors=True)
    Path("out").mkdir()
    names = {"gw": gw, "np": np, "T": gw.Transform, "geowarp": geowarp, **inputs.NAMES}
    printed, failure, message, value = io.StringIO(), None, "", None
    with (
        warnings.catch_warnings(record=True) as caught,
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(printed),
    ):
        warnings.simplefilter("always")
        try:
            value = facts_of(eval(case, names), "result")
        except CommandError as error:
            failure = str(error)
        except gw.GeowarpError as error:
            failure, message = "GeowarpError", str(error)
        except Exception as error:
            failure, message = type(error).__name__, str(error)
    said = [str(w.message) for w in caught if issubclass(w.category, UserWarning | RuntimeWarning)]
    said = [*said, *printed.getvalue().splitlines(), message]
    said = " | ".join(filter(None, said)).replace(f"{Path.cwd()}/", "")
    facts = value or {}
    with warnings.catch_warnings(action="ignore"):
        for path in sorted([*Path("out").glob("*"), *Path("out/batch").glob("*")]):
            facts |= facts_of_file(path)
    absent = bool(failure and _ABSENT.search(said))
    return {"facts": facts, "failure": failure, "said": said, "absent": absent}


if __name__ == "__main__":
    source, target, only = sys.argv[1:]
    if not Path(gw.__file__).resolve().is_relative_to(Path(source).resolve()):
        sys.exit(f"The package was imported from {gw.__file__}, and not from {source}.")
    inputs.write_files(Path("in"))
    cases = dict.fromkeys([*calls(), *command_lines()])
    outcomes = {case: outcome_of(case) for case in cases if re.search(only, case)}
    Path(target).write_bytes(pickle.dumps(outcomes))
