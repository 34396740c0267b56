"""Which data is used, for each setting of SAELIB_DATA and each state of the cache."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from saelib import datasets
from saelib.datasets import DataError, StandInWarning, _files
from saelib.datasets._download import download
from saelib.datasets._files import Source, find_source, locate, offline_source
from saelib.datasets._manifest import manifest
from saelib.exhibits import Exhibits

CONTENT = b"id,name\n1,set/a.csv\n"


@pytest.fixture
def files(server):
    return server.add("set/a.csv")


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache"


def test_a_download_is_cached(server, files, cache):
    assert locate(files) == locate(files) == cache
    assert (cache / "set/a.csv").read_bytes() == CONTENT
    assert server.requests == ["set/a.csv"]


def test_a_damaged_cache_mends_itself(files):
    (locate(files) / "set/a.csv").write_bytes(b"id,")
    with pytest.warns(UserWarning, match="was altered, and is fetched again"):
        assert (locate(files) / "set/a.csv").read_bytes() == CONTENT


def test_only_the_data_set_that_lacks_a_file_is_a_stand_in(server, files, cache):
    others = server.add("other/b.csv", "other/c.csv")
    server.always(429, "other/b.csv")
    said = r"for other, which lacks other/b.csv \(HTTP 429 after 5 tries\)"
    with pytest.warns(StandInWarning, match=said):
        assert find_source(others + files) == Source(cache, frozenset({"other"}))
    assert others[1].is_intact(cache)
    assert offline_source() == Source(cache, frozenset({"other"}))


def test_the_next_run_fetches_only_what_is_missing(server, cache, monkeypatch):
    files = server.add("set/a.csv", "set/b.csv")
    server.faults["set/a.csv"] = [404]
    with pytest.warns(StandInWarning, match="set SAELIB_DATA to a folder"):
        assert locate(files) is None
    monkeypatch.setattr(_files, "_failures", {})
    assert locate(files) == cache
    assert server.requests == ["set/a.csv", "set/b.csv", "set/a.csv"]


def test_a_choice_is_handed_on_and_needs_no_network(server, files, cache, monkeypatch):
    others = server.add("other/b.csv", "other/c.csv")
    server.faults["other/b.csv"] = [404]
    with pytest.warns(StandInWarning):
        source = find_source(files + others)
    server.requests.clear()
    for name, value in source.variables().items():
        monkeypatch.setenv(name, value)
    assert locate(files) == cache
    assert locate(others[1:]) is None
    assert server.requests == []


def test_people_and_their_shapes_still_fit_when_the_host_recovers(server):
    server.add(*(file.name for file in manifest("minnesota/")))
    server.faults["minnesota/tracts-2020.zip"] = [404]
    with pytest.warns(StandInWarning, match="tracts-2020.zip"):
        people = datasets.minnesota_people()
    with pytest.warns(StandInWarning, match="tracts-2020.zip"):
        shapes = datasets.minnesota_pumas()
    assert set(people["puma"]) == set(shapes["puma"])
    assert len(server.requests) == 2


def test_tracts_are_stand_ins_if_their_shapes_would_be(server):
    server.add(*(file.name for file in manifest("california/")))
    server.always(404, "california/tracts/06001.geojson")
    with pytest.warns(StandInWarning, match="06001.geojson"):
        assert datasets.california_tracts().attrs["data"] == "stand-in"


@pytest.mark.filterwarnings("ignore::saelib.datasets.StandInWarning")
@pytest.mark.parametrize("loaded_first", [True, False])
def test_a_page_on_real_data_owns_up_to_a_second_data_set(server, capsys, loaded_first):
    server.add(*(file.name for file in manifest("median-income/")))
    server.always(404)
    if loaded_first:
        datasets.median_income()
    assert Exhibits("nfh", datasets.milk()).real
    datasets.median_income()
    assert capsys.readouterr().out.count("STAND-IN DATA. The real median-income data") == 1


def test_a_folder_is_checked_and_never_filled_from_the_network(server, files, monkeypatch, cache):
    download(files, cache)
    server.add("set/not-asked-for.csv")
    monkeypatch.setenv("SAELIB_DATA", str(cache))
    assert locate(files) == cache
    (cache / "set/a.csv").write_bytes(b"other")
    with pytest.raises(DataError, match="wrong checksum"):
        locate(files)
    (cache / "set/a.csv").unlink()
    with pytest.raises(DataError, match="is missing"):
        locate(files)
    monkeypatch.setenv("SAELIB_DATA", str(cache / "nowhere"))
    with pytest.raises(DataError, match="not a folder"):
        locate(files)
    assert server.requests == ["set/a.csv"]


def test_a_classmates_private_file_is_not_called_altered(files, monkeypatch, tmp_path):
    def refuse(path):
        raise PermissionError

    monkeypatch.setenv("SAELIB_DATA", str(tmp_path))
    monkeypatch.setattr(Path, "read_bytes", refuse)
    with pytest.raises(DataError, match=r"no permission to read set/a\.csv"):
        locate(files)


def test_stand_ins_are_asked_for_or_fallen_back_on_without_a_download(server, files, monkeypatch):
    assert offline_source().folder is None
    monkeypatch.setenv("SAELIB_DATA", "stand-in")
    assert locate(files) is None
    assert server.requests == []


def test_a_cache_that_cannot_be_written_is_still_read(server, files, cache):
    locate(files)
    others = server.add("other/b.csv")
    (cache / "other").touch()
    with pytest.warns(UserWarning, match="for this run only"):
        folder = locate(files + others)
    assert all(file.is_intact(folder) for file in files + others)
    assert server.requests == ["set/a.csv", "other/b.csv"]


def test_builds_at_once_share_a_cache(files, cache):
    with ThreadPoolExecutor(4) as pool:
        read = list(pool.map(lambda _: (locate(files) / "set/a.csv").read_bytes(), range(4)))
    assert read == [CONTENT] * 4
    assert [path.name for path in cache.rglob("*") if path.is_file()] == ["a.csv"]
