"""Print as SVG which rule feeds which, as Snakemake finds it for every target of paper.yaml."""

import re
import subprocess
import sys
import tempfile

import draw_graph

from candlewick.core.paths import ROOT, WORKFLOW
from candlewick.pipeline.launch import SNAKEMAKE

Graph = dict[str, set[str]]  # rule -> the rules whose outputs it reads


def homes() -> dict[str, str]:
    """Rule -> the name of its file under rules/."""
    return {
        rule: path.stem
        for path in sorted((WORKFLOW / "rules").glob("*.smk"))
        for rule in re.findall(r"^rule (\w+):", path.read_text(encoding="utf-8"), re.MULTILINE)
    }


def graph() -> Graph:
    targets = re.findall(r"^(\w+)(?: \(|$)", _snakemake("--list-target-rules"), re.MULTILINE)
    dot = _snakemake(*targets, "--rulegraph")
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', dot))
    found: Graph = {name: set() for name in sorted(names.values())}
    for source, target in re.findall(r"(\d+) -> (\d+)", dot):
        found[names[target]] |= {names[source]} - {names[target]}
    return found


def _snakemake(*words: str) -> str:
    command = [*SNAKEMAKE, *words, "--configfile", str(ROOT / "config" / "paper.yaml")]
    with tempfile.TemporaryDirectory() as folder:  # so that no earlier run has a say
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stdout + done.stderr)
    return done.stdout


def main() -> None:
    found, files = graph(), homes()
    if unreached := sorted(set(files) - set(found)):
        sys.exit(f"No target needs these rules under config/paper.yaml: {', '.join(unreached)}")
    # The Snakefile's own rules only name targets, and are left out.
    drawn = {rule: found[rule] & set(files) for rule in sorted(files)}
    sys.stdout.write(draw_graph.svg(drawn, files))


if __name__ == "__main__":
    main()
