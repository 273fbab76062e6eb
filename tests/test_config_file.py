import pytest
import yaml

from candlewick.cli import main
from candlewick.errors import InputError
from candlewick.pipeline import config_file, launch

TEXT = "# Zoë's run\nseed: 7\nanalyses:\n  mine: {dataset: pantheonplus, model: tripp}\n"


def chain_of_aliases(length, width):
    rows = (f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * width)}]" for n in range(length))
    return "\n".join(["a0: &a0 []", *rows])


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "mine.yaml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_run_hands_snakemake_a_file_that_it_can_read(path, monkeypatch, encoding):
    path.write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    given = []
    monkeypatch.setattr(launch, "with_console", given.extend)
    main(["run", "--configfile", str(path), "--cores", "1"])
    assert (given[1] == str(path)) == encoding.startswith("utf-8")
    with open(given[1], encoding="utf-8") as stream:  # noqa: PTH123
        assert yaml.safe_load(stream) == yaml.safe_load(TEXT)


def test_check_prints_a_config_as_it_would_run(path, capsys):
    path.write_text(TEXT, encoding="utf-16")
    assert main(["check", str(path)]) == 0
    shown = yaml.safe_load(capsys.readouterr().out)
    assert shown["seed"] == 7 and shown["analyses"]["mine"]["sampler"]["chains"] == 4
    assert "pantheonplus_chi2" in shown["analyses"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("  mine", "\tmine"), "line 4: .*not tabs"),
        (TEXT.replace("seed: ", "seed:\N{NO-BREAK SPACE}"), "line 3: .*no-break space"),
        (TEXT + "  mine: null\n", "line 5: the key mine is given twice"),
        (TEXT.replace("7", "\x1b7"), "line 2: holds a stray character"),
        (TEXT.replace("7", "!!python/object/apply:os.getpid []"), "line 2: could not determine"),
        ("", "candlewick init"),
        ("seed: " + "[" * 3000 + "]" * 3000, "line 1: is nested over 40 levels"),
        ('{"seed":' * 3000 + "1" + "}" * 3000, "line 1: is nested over 40 levels"),
        ("seed: &loop [*loop]", "line 1: is nested over 40 levels"),
        (chain_of_aliases(50, 1), "line 40: is nested over 40 levels"),
        (chain_of_aliases(9, 10), "line 7: holds over 1,000,000 values"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_named_by_line(path, text, message):
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"mine.yaml.*{message}"):
        config_file.for_snakemake(str(path), [])


def test_a_setting_that_looks_like_an_impossible_date_is_named():
    with pytest.raises(InputError, match=r"--set note=2020-13-45: .* quote it"):
        config_file.settings(["note=2020-13-45"])
