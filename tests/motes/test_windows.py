"""What Windows does differently, as pyserial and Python report it there."""

import threading
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import filelock
import pytest
import serial

from planner.cli import output
from planner.model import InputError, files
from planner.motes import inventory, visit
from planner.motes.errors import PortError
from planner.motes.ports import open_port
from tests.motes.support import PATIENT
from tests.support import FIXTURES

WINDOWS = SimpleNamespace(platform="win32")


@pytest.mark.parametrize(
    ("error", "message"),
    [
        ("PermissionError(13, 'Access is denied.', None, 5)", "busy"),
        ("PermissionError(13, 'Ein Gerät (USB) funktioniert nicht.', None, 31)", "does not work.*31"),
        ("OSError(22, 'The semaphore timeout period has expired.', None, 121)", "does not work.*121"),
        ("FileNotFoundError(2, 'The system cannot find the file specified.', None, 2)", "no such port"),
    ],
)
def test_errors_are_told_by_their_number(monkeypatch, error, message):
    failure = serial.SerialException(f"could not open port 'COM3': {error}")
    monkeypatch.setattr(serial.Serial, "open", Mock(side_effect=failure))
    with pytest.raises(PortError, match=message):
        open_port("COM3", 9600, PATIENT)


def test_a_file_that_is_open_is_waited_for(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(13, "Access is denied")] * 10, Path.replace

    def replace_if_closed(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(files, "sys", WINDOWS)
    monkeypatch.setattr(files, "time", Mock())
    monkeypatch.setattr(Path, "replace", replace_if_closed)
    (path := tmp_path / "links.csv").write_text("old")
    with pytest.raises(InputError, match="close the program"):
        files.write_atomic(path, "new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
    files.write_atomic(path, "new")
    assert path.read_text() == "new"


def test_the_inventory_is_read_under_its_lock(tmp_path, monkeypatch):
    (path := tmp_path / "i.json").write_bytes((FIXTURES / "inventory-v1.json").read_bytes())

    def read_bytes(path):
        with pytest.raises(filelock.Timeout):
            filelock.FileLock(tmp_path / ".i.json.lock").acquire(blocking=False)
        return path.read_bytes()

    monkeypatch.setattr(inventory, "sys", WINDOWS)
    monkeypatch.setattr(inventory, "read_bytes", read_bytes)
    assert inventory.read_inventory(path, 0x12345678).motes


def test_ctrl_c_is_heard_between_waits_and_leaves_a_stuck_worker_behind(monkeypatch):
    released, ended, waits = threading.Event(), [], []

    def wait(_, timeout):
        waits.append(timeout)
        if len(waits) == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(visit, "wait", wait)
    with pytest.raises(KeyboardInterrupt):
        visit.Batch([], PATIENT).each(lambda _: ended.append(released.wait(120)), ["a driver"])
    assert (ended, max(waits) < 2) == ([], True)
    released.set()


def test_hints_are_quoted_for_the_system(monkeypatch):
    words = r"C:\site\plan.json", "north field.csv"
    assert output.typed(*words) == r"'C:\site\plan.json' 'north field.csv'"
    monkeypatch.setattr(output, "sys", WINDOWS)
    assert output.typed(*words) == r'C:\site\plan.json "north field.csv"'
