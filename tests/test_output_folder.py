"""Whatever happens while results are written, the user's files and one whole result remain."""

import errno
import shutil
from pathlib import Path

import pytest

from candlewick.core import files
from candlewick.core.output_folder import Outputs, claim
from candlewick.errors import InputError

OUTPUTS = Outputs(("summary.txt", "rows.csv", "figures"), "written.json")
NAMES = ("summary.txt", "rows.csv", "figures/a.png")


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def publish(text, names=NAMES, outputs=OUTPUTS):
    for name in names:
        (source := Path(text, name)).parent.mkdir(parents=True, exist_ok=True)
        source.write_text(text)
    said = []
    with claim("out", outputs) as out:
        out.publish(Path(text), say=said.append)
    return said


def contents(pattern="[!._]*"):
    places = [path for one in Path("out").glob(pattern) for path in (one, *one.rglob("*"))]
    return {str(path.relative_to("out")): path.read_text() for path in places if path.is_file()}


def test_our_own_files_are_replaced_or_removed_without_a_word():
    publish("first")
    assert publish("second", NAMES[:2]) == []
    assert contents("[!.]*") == dict.fromkeys(NAMES[:2], "second")


@pytest.mark.parametrize("name", ["summary.txt", "figures", "rows.csv/inner", "figures/a.png"])
def test_what_the_user_made_is_kept_and_named(name):
    files.write_text(f"out/{name}", "mine")
    files.write_text("out/notes.txt", "notes")
    (said,) = publish("first")
    assert contents() == dict.fromkeys(NAMES, "first") | {"notes.txt": "notes"}
    assert list(contents("_kept").values()) == ["mine"] and "out/_kept/" in said


def test_every_edit_is_kept_even_within_one_second():
    for text in ("first", "second", "third"):
        publish(text)
        files.write_text("out/rows.csv", f"edit of {text}")
    assert sorted(contents("_kept").values()) == ["edit of first", "edit of second"]


@pytest.mark.parametrize("record", ["", "[]", '{"format": 1, "fil'])
def test_a_damaged_record_loses_nothing(record):
    publish("first")
    files.write_text("out/.candlewick/written.json", record)
    publish("second")
    assert set(contents().values()) == {"second"} and len(contents("_kept")) == 3
    assert publish("third") == []


def test_a_record_cannot_name_files_outside_the_folder():
    files.write_text("other.txt", "mine")
    listed = {"files": {"../other.txt": files.sha256("other.txt")}}
    files.write_json("out/.candlewick/written.json", listed)
    publish("first")
    assert Path("other.txt").exists()


def test_two_commands_share_a_folder():
    publish("first")
    publish("other", ["catalogue.csv"], Outputs(["catalogue.csv"], "other.json"))
    assert len(contents()) == 4


@pytest.mark.parametrize(("step", "calls"), [("copyfile", 3), ("move", 4)])
def test_a_failure_at_any_step_leaves_the_old_result_or_one_with_no_summary(step, calls):
    real = getattr(shutil, step)
    for allowed in range(calls):
        assert publish("old") == []
        turns = iter(range(allowed, -1, -1))

        def failing(*arguments, turns=turns):
            if not next(turns):
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(*arguments)

        with pytest.MonkeyPatch.context() as patch, pytest.raises(OSError, match="No space"):
            patch.setattr(shutil, step, failing)
            publish("new")
        if step == "copyfile":
            assert contents() == dict.fromkeys(NAMES, "old")
        else:
            assert "summary.txt" not in contents()


def test_a_folder_in_use_is_refused_until_it_is_free():
    with claim("out", OUTPUTS), pytest.raises(InputError, match="another run is writing here"):
        publish("second")
    assert not Path("out").exists()
    publish("second")


@pytest.mark.parametrize("given", ["out/rows.csv", "out/figures/a.png", "link"])
def test_an_input_is_never_replaced(given):
    publish("first")
    Path("link").symlink_to("out/rows.csv")
    with (
        pytest.raises(InputError, match="would replace this input"),
        claim("out", OUTPUTS, [given]),
    ):
        pass
