"""saelib data, against a server of our own."""

import pytest

from saelib.__main__ import main

CONTENTS = {"a.csv": b"id,name\n1,a.csv\n", "b.csv": b"id,name\n1,b.csv\n"}


@pytest.fixture(autouse=True)
def files(server):
    return server.add(*CONTENTS)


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


def test_a_file_that_fails_is_listed_and_the_rest_are_fetched(server, tmp_path, capsys):
    server.always(429, "a.csv")
    with pytest.raises(SystemExit, match="1 of 2 files"):
        main(["data"])
    assert list(held(tmp_path / "cache")) == ["b.csv"]
    said = capsys.readouterr()
    assert "Missing: a.csv\n    http://127.0.0.1" in said.out
    assert "a.csv failed: HTTP 429 after 5 tries" in said.err


def test_with_no_connection_it_gives_up_at_once(server, waits, capsys):
    server.stop()
    with pytest.raises(SystemExit, match="2 of 2 files"):
        main(["data"])
    assert "a.csv failed: no connection to 127.0.0.1" in capsys.readouterr().err
    assert waits == []


@pytest.mark.parametrize(("setting", "options"), [("", ["--check"]), ("stand-in", []), ("x", [])])
def test_nothing_is_downloaded_when_that_is_asked(tmp_path, monkeypatch, setting, options):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SAELIB_DATA", setting)
    with pytest.raises(SystemExit, match="2 of 2 files"):
        main(["data", *options])
    assert list(tmp_path.iterdir()) == []
