"""Notes with files: from the command to the route that serves them."""

import base64
import threading

import pytest

from rig import open_run
from rig.errors import Refused
from rig.operating.notes import Upload, give_note
from rig.store.files.attachments import Attachment, read_attachments
from rig.store.files.inbox import Answer, Inbox
from rig.store.folder import RunFolder
from rig.store.orders import Note
from tests.promises.stored_runs import unpack
from tests.rig.cli.commands import Lab as Terminal
from tests.rig.lab import Lab

PNG = base64.b64decode(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="
)
FILES = {
    "el.png": (PNG, "image/png"),
    "named.html": (PNG, "image/png"),
    "page.png": (b"<!doctype html><script>alert(1)</script>", "application/octet-stream"),
    "drawing.svg": (b'<svg xmlns="http://www.w3.org/2000/svg"/>', "application/octet-stream"),
}


def attached(path):
    with open_run(path).snapshot() as record:
        return read_attachments(record)


def test_every_file_of_a_note_is_kept_and_only_an_image_is_shown(serving, tmp_path):
    run = Lab(tmp_path / "run").folder.path
    for name, (content, _) in FILES.items():
        (tmp_path / name).write_bytes(content)
    flags = " ".join(f"--attach {name}" for name in FILES)
    terminal = Terminal(tmp_path).here()
    assert "gone.png: is not a file" in terminal.refusal(f"note run x {flags} --attach gone.png")
    assert list(run.glob("attachments/*")) == []
    assert terminal.altrig(f"note run 'Dark spot' --cell A02 {flags} --by Ana").returncode == 0

    ((event_id, files),) = attached(run).items()
    assert [file.name for file in files] == list(FILES)
    assert open_run(run).query("SELECT attachment FROM events") == [{"attachment": files[0].path}]
    with serving(run) as client:
        for number, (content, kind) in enumerate(FILES.values(), 1):
            reply = client.get(f"/runs/run/files/{event_id}/{number}")
            assert (reply.content, reply.headers["content-type"]) == (content, kind)
            is_inline = reply.headers["content-disposition"].startswith("inline")
            assert is_inline == (content == PNG)
            assert reply.headers["content-security-policy"].startswith("sandbox;")
            assert reply.headers["x-content-type-options"] == "nosniff"
        (run / files[0].path).unlink()
        (run / files[0].path).symlink_to(tmp_path / "el.png")
        for place in (f"{event_id}/1", f"{event_id}/0", f"{event_id}/5", "99/1"):
            assert client.get(f"/runs/run/files/{place}").status_code == 404
    for path in ("run.sqlite", "attachments/../../el.png", str(tmp_path / "el.png"), "\0"):
        assert Attachment(1, 1, path).file(RunFolder(run)) is None


def test_a_file_is_kept_among_the_attachments_whatever_its_name(tmp_path):
    folder, names = Lab(tmp_path / "run").folder, ["../../up", "C:\\a:b", "é" * 300, ".."]
    give_note(folder, Note(author="Ana", text="x"), [Upload(n, b"1") for n in names], print)
    assert len(list(folder.path.glob("attachments/*"))) == 4
    with pytest.raises(Refused, match="at most 20 files"):
        give_note(folder, Note(author="Ana", text="x"), [Upload("a", b"1")] * 21, print)


def test_a_controller_of_the_first_release_gets_a_note_for_each_file(tmp_path):
    folder, taken = RunFolder(unpack("1", tmp_path / "run")), []
    assert attached(folder.path) == {}
    inbox, files = Inbox(folder), [Upload("a.png", PNG), Upload("b.png", PNG)]
    inbox.prepare()
    with folder.claim():
        note = Note(author="Ana", text="Dark spot", cell="A02")
        giving = threading.Thread(target=give_note, args=(folder, note, files, print))
        giving.start()
        while giving.is_alive():
            for order in inbox.orders():
                taken.append((order.text, order.cell, order.attachment[-5:]))
                inbox.answer(order, Answer(True, "noted"))
            giving.join(0.02)
    assert taken == [("Dark spot", "A02", "a.png"), ("Dark spot", "A02", "b.png")]
