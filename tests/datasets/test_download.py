"""What a download does when the host misbehaves. No wait is really slept."""

import os
import stat
import time
from email.utils import formatdate

import pytest

from saelib.datasets import _download
from saelib.datasets._download import download

CAUSES = {
    429: "HTTP 429",
    500: "HTTP 500",
    503: "HTTP 503",
    "reset": "a broken connection",
    "cut": "a broken connection",
    "altered": "a wrong checksum",
}


def held(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def many(server):
    return server.add(*(f"{data_set}/{k}.csv" for data_set in "abc" for k in range(20)))


@pytest.mark.parametrize("fault", CAUSES)
def test_a_fault_that_passes_is_waited_out(server, waits, tmp_path, fault):
    files = server.add("set/a.csv")
    server.faults["set/a.csv"] = [fault] * 4
    assert download(files, tmp_path) == {}
    assert (tmp_path / "set/a.csv").read_bytes() == server.contents["set/a.csv"]
    assert waits == [1, 2, 4, 8]


@pytest.mark.parametrize("fault", CAUSES)
def test_a_fault_that_lasts_is_named_and_costs_only_its_file(server, tmp_path, fault):
    files = server.add("set/a.csv", "set/b.csv", "other/c.csv")
    server.always(fault, "set/a.csv")
    assert download(files, tmp_path) == {files[0]: f"{CAUSES[fault]} after 5 tries"}
    assert server.requests.count("set/a.csv") == 5
    assert held(tmp_path) == ["other/c.csv", "set/b.csv"]


@pytest.mark.parametrize("fault", ["silence", "stall"])
def test_silence_is_tried_again(server, waits, tmp_path, monkeypatch, fault):
    monkeypatch.setattr(_download, "_READ_TIMEOUT", 0.05)
    files = server.add("set/a.csv")
    server.always(fault)
    assert download(files, tmp_path) == {files[0]: "a timeout after 5 tries"}
    assert waits == [1, 2, 4, 8]
    assert held(tmp_path) == []


@pytest.mark.parametrize("status", [403, 404])
def test_a_refusal_is_not_tried_again(server, tmp_path, status):
    files = server.add("set/a.csv")
    server.always(status)
    assert download(files, tmp_path) == {files[0]: f"HTTP {status}"}
    assert server.requests == ["set/a.csv"]


@pytest.mark.parametrize(
    ("header", "wait"),
    [
        ("30", 30),
        ("Sun, 09 Sep 2001 01:47:10 GMT", 30),
        (formatdate(0, usegmt=True), 1),
        ("0", 1),
        ("-5", 1),
        ("soon", 1),
    ],
)
def test_retry_after_is_obeyed(server, waits, tmp_path, monkeypatch, header, wait):
    monkeypatch.setattr(time, "time", lambda: 1e9)  # 01:46:40 on that Sunday
    files = server.add("set/a.csv")
    server.faults["set/a.csv"] = [(429, header)]
    assert download(files, tmp_path) == {}
    assert waits == [wait]


def test_a_vast_retry_after_is_capped_aloud(server, waits, tmp_path, capsys):
    files = server.add("set/a.csv", "set/b.csv", "set/c.csv")
    server.always((429, "86400"), "set/a.csv")
    server.faults["set/c.csv"] = [503]
    assert list(download(files, tmp_path)) == files[:1]
    assert waits == [60, 60, 1]
    assert "asks for a longer wait than our 60 s" in capsys.readouterr().err
    assert held(tmp_path) == ["set/b.csv", "set/c.csv"]


@pytest.mark.parametrize(
    ("fault", "most"), [(429, 120), ((429, "45"), 120), ((503, "86400"), 120), ("reset", 20)]
)
def test_a_host_that_refuses_everything_is_soon_left_alone(server, waits, tmp_path, fault, most):
    files = many(server)
    server.always(fault)
    causes = download(files, tmp_path)
    assert {file.data_set for file in causes} == {"a", "b", "c"}
    assert sum(waits) <= most
    assert len(server.requests) < len(files)


def test_a_data_set_that_uses_up_our_patience_does_not_cost_the_next(server, tmp_path):
    files = many(server)
    server.always(503, *(file.name for file in files[:20]))
    download(files, tmp_path)
    assert held(tmp_path) == sorted(file.name for file in files[20:])


def test_no_network_takes_one_try_for_the_whole_list(server, waits, tmp_path, monkeypatch):
    files = many(server)
    server.stop()
    tried = []
    get = _download.requests.Session.get

    def counted(session, url, **options):
        tried.append(url)
        return get(session, url, **options)

    monkeypatch.setattr(_download.requests.Session, "get", counted)
    assert download(files, tmp_path) == dict.fromkeys(files[::20], "no connection to 127.0.0.1")
    assert tried == [files[0].url]
    assert waits == []


def test_a_host_that_vanishes_after_answering_is_tried_again(server, tmp_path, monkeypatch):
    files = server.add("set/a.csv")
    server.always(503)
    monkeypatch.setattr(_download, "sleep", lambda seconds: server.stop())
    assert download(files, tmp_path) == {files[0]: "no connection to 127.0.0.1 after 5 tries"}


def test_a_file_that_cannot_be_saved_is_named(server, tmp_path):
    files = server.add("set/a.csv", "set/b.csv")
    (tmp_path / "set/a.csv").mkdir(parents=True)
    assert "could not be saved" in download(files, tmp_path)[files[0]]
    assert held(tmp_path) == ["set/b.csv"]


@pytest.mark.skipif(os.name != "posix", reason="needs a umask")
@pytest.mark.parametrize("umask", [0o022, 0o002, 0o077])
def test_files_and_folders_follow_the_umask(server, tmp_path, umask):
    before = os.umask(umask)
    try:
        download(server.add("set/a.csv"), tmp_path)
    finally:
        os.umask(before)
    assert stat.S_IMODE((tmp_path / "set/a.csv").stat().st_mode) == 0o666 & ~umask
    assert stat.S_IMODE((tmp_path / "set").stat().st_mode) == 0o777 & ~umask
