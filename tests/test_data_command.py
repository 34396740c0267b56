"""saelib data, against a server of our own."""

import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from saelib.__main__ import main
from saelib.datasets import _files

CONTENTS = {"a.csv": b"id\n1\n", "b.csv": b"id\n2\n"}


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    site = tmp_path / "site"
    site.mkdir()
    handler = partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        files = []
        for name, content in CONTENTS.items():
            (site / name).write_bytes(content)
            url = f"http://127.0.0.1:{server.server_port}/{name}"
            files.append(_files.File(name, len(content), hashlib.sha256(content).hexdigest(), url))
        monkeypatch.setattr(_files, "manifest", lambda: files)
        monkeypatch.delenv("SAELIB_DATA")
        monkeypatch.setenv("SAELIB_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()


def held(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*")}


def test_the_cache_is_filled_and_an_altered_file_is_kept_beside_the_new(tmp_path, capsys):
    main(["data"])
    assert held(tmp_path / "cache") == CONTENTS
    assert "All 2 files" in capsys.readouterr().out
    (tmp_path / "cache/a.csv").write_bytes(b"mine")
    main(["data"])
    assert set(held(tmp_path / "cache").values()) == {*CONTENTS.values(), b"mine"}
    assert "Kept it as" in capsys.readouterr().err


def test_a_readers_folder_is_filled_but_never_overwritten(tmp_path, capsys):
    (tmp_path / "files").mkdir()
    (tmp_path / "files/a.csv").write_bytes(b"mine")
    with pytest.raises(SystemExit, match="1 of 2 files"):
        main(["data", str(tmp_path / "files")])
    assert held(tmp_path / "files") == CONTENTS | {"a.csv": b"mine"}
    assert "Altered, and kept as it is: a.csv" in capsys.readouterr().out


def test_a_file_that_the_server_lacks_is_listed_and_the_rest_are_fetched(tmp_path, capsys):
    (tmp_path / "site/a.csv").unlink()
    with pytest.raises(SystemExit, match="1 of 2 files"):
        main(["data"])
    assert list(held(tmp_path / "cache")) == ["b.csv"]
    assert "Missing: a.csv\n    http://127.0.0.1" in capsys.readouterr().out


def test_with_no_connection_it_gives_up_at_once(server, capsys):
    server.shutdown()
    server.server_close()
    with pytest.raises(SystemExit, match="2 of 2 files"):
        main(["data"])
    assert capsys.readouterr().out.count("Downloading") == 1


@pytest.mark.parametrize(("setting", "options"), [("", ["--check"]), ("stand-in", []), ("x", [])])
def test_nothing_is_downloaded_when_that_is_asked(tmp_path, monkeypatch, setting, options):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SAELIB_DATA", setting)
    with pytest.raises(SystemExit, match="2 of 2 files"):
        main(["data", *options])
    assert [path.name for path in tmp_path.iterdir()] == ["site"]
