import hashlib
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from saelib.datasets import DataError, StandInWarning
from saelib.datasets._files import File, locate, offline_setting

CONTENT = b"id,y\n1,2\n"


class Handler(SimpleHTTPRequestHandler):
    """Hangs up halfway while a file named cut is beside the data, and removes one named once."""

    def copyfile(self, source, output):
        site = Path(self.directory)
        content, cut = source.read(), (site / "cut").exists() or (site / "once").exists()
        (site / "once").unlink(missing_ok=True)
        output.write(content[:4])
        output.flush()
        time.sleep(0.05)
        output.write(b"" if cut else content[4:])


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A file on a server of our own, an empty cache, and no SAELIB_DATA."""
    site = tmp_path / "site"
    (site / "set").mkdir(parents=True)
    (site / "set" / "a.csv").write_bytes(CONTENT)
    handler = partial(Handler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.delenv("SAELIB_DATA")
        monkeypatch.setenv("SAELIB_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        url = f"http://127.0.0.1:{server.server_port}/set/a.csv"
        yield [File("set/a.csv", len(CONTENT), hashlib.sha256(CONTENT).hexdigest(), url)], site
        server.shutdown()


def test_a_download_is_cached(served):
    files, site = served
    cache = locate(files)
    assert (cache / "set/a.csv").read_bytes() == CONTENT
    (site / "set/a.csv").unlink()
    assert locate(files) == cache


@pytest.mark.filterwarnings("ignore:.*was altered, and is fetched again")
def test_a_damaged_cache_mends_itself(served):
    files, _ = served
    (locate(files) / "set/a.csv").write_bytes(b"id,")
    assert (locate(files) / "set/a.csv").read_bytes() == CONTENT


@pytest.mark.parametrize("fault", ["absent", "altered", "cut"])
def test_a_failed_download_means_stand_ins_and_leaves_nothing(served, tmp_path, fault):
    files, site = served
    if fault == "absent":
        (site / "set/a.csv").unlink()
    else:
        (site / ("cut" if fault == "cut" else "set/a.csv")).write_bytes(b"other")
    with pytest.warns(StandInWarning, match="set SAELIB_DATA to a folder"):
        assert locate(files) is None
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_a_folder_is_checked_and_never_filled_from_the_network(served, monkeypatch, tmp_path):
    files, site = served
    monkeypatch.setenv("SAELIB_DATA", str(site))
    assert locate(files) == site
    (site / "set/a.csv").write_bytes(b"other")
    with pytest.raises(DataError, match="wrong checksum"):
        locate(files)
    monkeypatch.setenv("SAELIB_DATA", str(tmp_path))
    with pytest.raises(DataError, match="is missing"):
        locate(files)
    monkeypatch.setenv("SAELIB_DATA", str(tmp_path / "nowhere"))
    with pytest.raises(DataError, match="not a folder"):
        locate(files)


def test_stand_ins_are_asked_for_or_fallen_back_on_without_a_download(
    served, monkeypatch, tmp_path
):
    assert offline_setting() == "stand-in"
    monkeypatch.setenv("SAELIB_DATA", "stand-in")
    assert locate(served[0]) is None
    assert not (tmp_path / "cache").exists()


def test_a_connection_that_is_cut_once_is_tried_again(served):
    files, site = served
    (site / "once").touch()
    assert (locate(files) / "set/a.csv").read_bytes() == CONTENT
    assert not (site / "once").exists()


def test_a_cache_that_cannot_be_written_still_gives_the_real_data(served, monkeypatch):
    files, site = served
    monkeypatch.setenv("SAELIB_CACHE", str(site / "set/a.csv/cache"))
    with pytest.warns(UserWarning, match="for this run only"):
        assert (locate(files) / "set/a.csv").read_bytes() == CONTENT


def test_builds_at_once_share_a_cache(served, tmp_path):
    with ThreadPoolExecutor(4) as pool:
        read = list(pool.map(lambda _: (locate(served[0]) / "set/a.csv").read_bytes(), range(4)))
    assert read == [CONTENT] * 4
    assert [path.name for path in (tmp_path / "cache").rglob("*") if path.is_file()] == ["a.csv"]
