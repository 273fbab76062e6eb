"""The hooks that build the manual, on a small repository of their own."""

import base64
import json
import re
import runpy
import shutil
import subprocess
import sys

import nbformat
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from candlewick.core.paths import ROOT

TUTORIALS = sorted((ROOT / "docs/tutorials").glob("*.ipynb"))
PICTURE = b"\x89PNG stands for a figure"


def write(root, texts):
    for name, text in texts.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8")


def lesson(*outputs):
    cells = [new_markdown_cell("# Lesson\n[back](../../README.md)"), new_code_cell("fit()")]
    cells[1].outputs = list(outputs)
    return nbformat.writes(new_notebook(cells=cells))


@pytest.fixture
def repository(tmp_path):
    settings = (ROOT / "mkdocs.yml").read_text(encoding="utf-8")
    pages = (
        "nav: [index.md, config.md, changelog.md, model.md, gallery.md, tutorials/lesson.md]\n\n"
    )
    settings = re.sub(r"^nav:\n.*?\n\n", pages, settings, flags=re.MULTILINE | re.DOTALL)
    shutil.copytree(ROOT / "tools/manual", tmp_path / "tools/manual")
    warning = "/private/cell.py:1: UserWarning: poor fit\n  fit()\n"
    results = "build/manual/gallery/results"
    write(tmp_path, {
        "mkdocs.yml": settings,
        "README.md": "# Home\n[a](docs/model.md#flat-λcdm) [b](docs/tutorials/lesson.ipynb)",
        "config/README.md": "# Config\n[a](../docs/model.md) [b](../example.py)",
        "CHANGELOG.md": "# Changelog\n",
        "example.py": "answer = table[0](missing)\n",
        "docs/model.md": "# Model\n## Flat ΛCDM\n$x_1 < 3$\n\n```math\n\\beta c\n```\n",
        "docs/gallery.md": "# Gallery\n\n<!-- report -->\n\n<!-- figures of dust -->\n",
        "docs/tutorials/lesson.ipynb": lesson(),
        "build/manual/tutorials/lesson.ipynb": lesson(
            new_output("stream", name="stderr", text="taken from /private/cache\n"),
            new_output("stream", name="stderr", text=warning),
            new_output("display_data", {"image/png": base64.b64encode(PICTURE).decode()}),
        ),
        f"{results}/report.html": "the report",
        f"{results}/dust/figures/hubble.png": "",
        f"{results}/dust/figures/captions.json": json.dumps({"captions": {"hubble": "z <b> 1"}}),
    })  # fmt: skip
    return tmp_path


def build(root):
    command = [sys.executable, "-m", "mkdocs", "build"]
    return subprocess.run(command, cwd=root, capture_output=True, text=True)


def test_the_site_has_working_links_formulas_outputs_and_figures(repository):
    done = build(repository)
    assert done.returncode == 0, done.stderr
    site = repository / "build/site"
    page = {p.relative_to(site).as_posix(): p.read_text("utf-8") for p in site.rglob("*.html")}

    assert '<a href="model.html#flat-λcdm">a</a>' in page["index.html"]
    assert '<a href="tutorials/lesson.html">b</a>' in page["index.html"]
    assert '<a href="source/example.py.html">b</a>' in page["config.html"]
    assert "missing" in page["source/example.py.html"]
    assert page["model.html"].count("<math") == 2 and "\\beta" not in page["model.html"]
    tutorial = page["tutorials/lesson.html"]
    assert "UserWarning: poor fit" in tutorial and "/private" not in tutorial
    assert (site / "tutorials/lesson_1.png").read_bytes() == PICTURE
    assert 'src="gallery/dust/figures/hubble.png"' in page["gallery.html"]
    assert "z &lt;b&gt; 1" in page["gallery.html"] and page["gallery/report.html"] == "the report"
    assert not re.search(r'<(script|link)[^>]*"https?://', "".join(page.values()))


def test_a_broken_link_or_an_unlisted_page_fails_the_build(repository):
    links = "[a](../docs/model.md#gone) [b](../gone.py)"
    write(repository, {"config/README.md": links, "docs/stray.md": "# Stray"})
    done = build(repository)
    assert done.returncode
    assert all(fault in done.stderr for fault in ("#gone", "gone.py", "stray.md"))


@pytest.mark.slow
def test_a_tutorial_fails_on_a_warning_unless_its_cell_expects_one(tmp_path):
    run = runpy.run_path(str(ROOT / "tools/manual/run_tutorial.py"))["run"]
    source, executed = tmp_path / "lesson.ipynb", tmp_path / "made/lesson.ipynb"
    notebook = nbformat.read(TUTORIALS[0], as_version=4)
    notebook.cells = [new_code_cell("import warnings; warnings.warn('NOT CONVERGED')")]
    nbformat.write(notebook, source)
    with pytest.raises(SystemExit, match="NOT CONVERGED"):
        run(source, executed)
    assert not executed.exists()

    notebook.cells[0].metadata["tags"] = ["warns"]
    nbformat.write(notebook, source)
    run(source, executed)
    assert "NOT CONVERGED" in nbformat.read(executed, as_version=4).cells[0].outputs[0].text


@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)
def test_a_tutorial_is_kept_without_outputs(path):
    assert not any(cell.get("outputs") for cell in nbformat.read(path, as_version=4).cells)


def test_the_gallery_shows_each_of_its_analyses():
    analyses = yaml.safe_load((ROOT / "docs/gallery.yaml").read_text("utf-8"))["analyses"]
    page = (ROOT / "docs/gallery.md").read_text("utf-8")
    assert re.findall(r"<!-- figures of (\w+) -->", page) == list(analyses)


def test_the_api_reference_has_every_public_name():
    import candlewick

    page = (ROOT / "docs/api.md").read_text("utf-8")
    assert sorted(re.findall(r"^::: candlewick\.(\w+)", page, re.MULTILINE)) == candlewick.__all__
