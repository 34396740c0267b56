"""Peers that are written in R."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import Seconds, middle
from saelib._types import FloatArray


def version(package: str) -> str:
    """Empty if R or the package is missing."""
    if not shutil.which("Rscript"):
        return ""
    command = ["Rscript", "-e", f'cat(format(packageVersion("{package}")))']
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout


def run(script: str, sample: pd.DataFrame) -> tuple[FloatArray, Seconds]:
    """A script's answers, timed inside R so that starting it and reading the data do not count."""
    with tempfile.TemporaryDirectory() as folder:
        people, answers = Path(folder, "people.csv"), Path(folder, "answers.csv")
        sample.to_csv(people, index=False)
        command = ["Rscript", Path(__file__).with_name(script), people, answers]
        lines = subprocess.check_output(command, text=True).splitlines()
        return np.loadtxt(answers), middle([Seconds(*map(float, x.split())) for x in lines])
