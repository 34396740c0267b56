import json
from pathlib import Path

import pandas as pd
import pytest

REFERENCE = Path(__file__).parents[2] / "reference"


@pytest.fixture(scope="session")
def survey_package():
    """R's answers, on the invented survey and on California's schools."""
    answers = json.loads((REFERENCE / "design.json").read_text(encoding="utf-8"))
    answers["schools"] = json.loads((REFERENCE / "schools.json").read_text(encoding="utf-8"))
    return answers


@pytest.fixture
def clustered():
    """333 people in 36 clusters in 10 strata. The clusters are numbered within their strata."""
    return pd.read_csv(REFERENCE / "design-sample.csv")


@pytest.fixture
def with_replicates(clustered):
    """That survey with one kind of replicate weights, and their columns."""

    def join(kind):
        if kind == "sdr":
            weights = pd.read_csv(REFERENCE / "design-sdr-weights.csv").drop(columns="id")
            clustered["weight"] = weights.pop("pwgtp")
        else:
            factors = pd.read_csv(REFERENCE / f"design-{kind}-factors.csv").drop(columns="id")
            weights = factors.mul(clustered["weight"], axis=0)
        return clustered.join(weights), list(weights)

    return join


@pytest.fixture
def jackknife_scales():
    return pd.read_csv(REFERENCE / "design-jkn-scales.csv")
