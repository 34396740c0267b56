"""Downloading files from a host that may limit its rate, break off or be out of reach.

The loop is ours because urllib3's ``Retry`` ends at the headers: it would not see a body that is
cut short, stalls or has the wrong checksum.
"""

import hashlib
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from time import sleep
from urllib.parse import urlsplit

import requests
from tqdm import tqdm
from urllib3.exceptions import InvalidHeader, MaxRetryError, ReadTimeoutError
from urllib3.util import Retry

from saelib._errors import warn
from saelib._writing import replace
from saelib.datasets._manifest import File

_TRIES = 5
# The rest are in seconds.
_CONNECT_TIMEOUT = 3.0
_READ_TIMEOUT = 10.0
_LONGEST_WAIT = 60
_PATIENCE = 120  # spent on a host since its last good file, after which nothing is tried twice
_FIRST_PATIENCE = 20  # the same, for a host that has never answered


@dataclass
class _Host:
    """How a host has behaved so far, so that each of its files need not find that out again."""

    answered: bool = False
    unreachable: bool = False
    exhausted: bool = False  # our patience with it, until a file arrives
    seconds_lost: float = 0

    def has_time_for(self, wait: float) -> bool:
        patience = _PATIENCE if self.answered else _FIRST_PATIENCE
        return not self.exhausted and self.seconds_lost + wait <= patience


class _DownloadError(Exception):
    """One try failed. The message is the cause, in a few words."""

    def __init__(self, cause: str, *, transient: bool = True, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.transient = transient
        self.retry_after = retry_after


def download(files: list[File], folder: Path) -> dict[File, str]:
    """Save every file that can be had, and return the cause for each one that was tried in vain.

    The rest of a data set is left untried if its host is out of reach, or fails again after using
    up our patience. The next data set is still tried, so one bad set does not cost the others.
    """
    hosts: defaultdict[str, _Host] = defaultdict(_Host)
    causes: dict[File, str] = {}
    abandoned: set[str] = set()
    size = sum(file.size for file in files)
    bar = tqdm(total=size, desc="Downloading", unit="B", unit_scale=True, leave=False)
    with bar, requests.Session() as session:
        for file in files:
            if file.data_set in abandoned:
                continue
            host = hosts[urlsplit(file.url).netloc]
            last_chance = host.exhausted
            try:
                _save(file, _get_patiently(file, session, host), folder)
            except _DownloadError as error:
                causes[file] = str(error)
                if host.unreachable or last_chance:
                    abandoned.add(file.data_set)
            bar.update(file.size)
    return causes


def _get_patiently(file: File, session: requests.Session, host: _Host) -> bytes:
    tries = 0
    while True:
        tries += 1
        try:
            return _get(file, session, host)
        except _DownloadError as error:
            backoff = 2 ** (tries - 1)
            wait = min(max(backoff, error.retry_after), _LONGEST_WAIT)
            cause = str(error) if tries == 1 else f"{error} after {tries} tries"
            if error.retry_after > _LONGEST_WAIT:
                cause += f", and the host asks for a longer wait than our {_LONGEST_WAIT} s"
            if not error.transient or tries == _TRIES:
                raise _DownloadError(cause) from error
            if not host.has_time_for(wait):
                host.exhausted = True
                raise _DownloadError(cause) from error
        tqdm.write(f"{file.name}: {cause}. Trying again in {wait:.0f} s.", file=sys.stderr)
        host.seconds_lost += wait
        sleep(wait)


def _get(file: File, session: requests.Session, host: _Host) -> bytes:
    """One try. The files are a few megabytes at most, so each is checked in memory."""
    no_connection = f"no connection to {urlsplit(file.url).hostname}"
    if host.unreachable:
        raise _DownloadError(no_connection, transient=False)
    try:
        timeout = (_CONNECT_TIMEOUT, _READ_TIMEOUT)
        with session.get(file.url, timeout=timeout, stream=True) as response:
            host.answered = True
            _check_status(response)
            content = response.content
    except OSError as error:  # which all the errors of requests are
        reason = error.args[0] if error.args else None
        if isinstance(reason, ReadTimeoutError):
            host.seconds_lost += _READ_TIMEOUT
            raise _DownloadError("a timeout") from error
        if isinstance(reason, MaxRetryError):  # how urllib3 reports that it could not connect
            host.unreachable = not host.answered
            host.seconds_lost += _CONNECT_TIMEOUT
            if isinstance(error, requests.exceptions.SSLError):
                no_connection += " that TLS accepts"
            raise _DownloadError(no_connection, transient=host.answered) from error
        raise _DownloadError("a broken connection") from error
    if not file.matches(content):
        raise _DownloadError("a wrong checksum")
    host.exhausted = False
    host.seconds_lost = 0
    return content


def _check_status(response: requests.Response) -> None:
    if response.ok:
        return
    status = response.status_code
    try:
        retry_after = Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except (InvalidHeader, ValueError, OverflowError):
        retry_after = 0
    transient = status in (408, 429) or status >= 500
    raise _DownloadError(f"HTTP {status}", transient=transient, retry_after=retry_after)


def _save(file: File, content: bytes, folder: Path) -> None:
    path = folder / file.name
    try:
        if file.fault(folder) == "altered":
            _keep_a_copy(file, path)
        replace(path, content)
    except OSError as error:
        raise _DownloadError(f"it could not be saved: {error.strerror or error}") from error


def _keep_a_copy(file: File, path: Path) -> None:
    """What looks like damage may be somebody's edit."""
    content = path.read_bytes()
    checksum = hashlib.sha256(content).hexdigest()
    copy = path.with_name(f"{path.stem}.altered-{checksum[:8]}{path.suffix}")
    copy.write_bytes(content)
    warn(f"{file.name} was altered, and is fetched again. Kept it as {copy}.", UserWarning)
