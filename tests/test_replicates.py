import os
import warnings

import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import saelib


def test_results_follow_the_seed_and_not_the_workers():
    def draw(rng):
        return rng.normal()

    expected = [np.random.default_rng(s).normal() for s in np.random.SeedSequence(3).spawn(6)]
    assert saelib.replicate(draw, 6, seed=3, workers=1) == expected
    assert saelib.replicate(draw, 4, seed=3, workers=2) == expected[:4]
    sequence = np.random.SeedSequence(3)
    for _ in range(2):
        assert saelib.replicate(draw, 6, seed=sequence, workers=1) == expected


@pytest.mark.parametrize("workers", [1, 2])
def test_a_workers_warnings_are_counted_and_not_lost(workers):
    def complain(rng):
        warnings.warn("poor fit", saelib.FitWarning, stacklevel=1)

    with pytest.warns(saelib.FitWarning, match="In 3 of 3 replicates: poor fit"):
        saelib.replicate(complain, 3, seed=1, workers=workers)


def test_a_dask_cluster_gives_the_numbers_of_one_process():
    distributed = pytest.importorskip("distributed")
    milk = saelib.datasets.milk()

    def experiment(rng):
        survey = milk.assign(spending=rng.normal(milk["spending"], milk["se"]))
        fit = saelib.fay_herriot("spending ~ 1", survey, area="area", se="se")
        return os.getpid(), fit.estimates["estimate"].tolist()

    alone = saelib.replicate(experiment, 6, seed=1, workers=1)
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **local) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        shared = saelib.replicate(experiment, 6, seed=1)
        workers = set(client.run(os.getpid).values())
    assert {pid for pid, _ in shared} <= workers
    assert [found for _, found in shared] == [found for _, found in alone]


def test_a_replicate_has_one_thread_and_the_caller_keeps_its_own():
    def threads(rng=None):
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2):
        before = threads()
        assert saelib.replicate(threads, 2, seed=1, workers=1) == [{1}, {1}]
        assert threads() == before
