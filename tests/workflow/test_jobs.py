"""What every job is given: its code, its resources and its threads."""

import gzip
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from miniature import Miniature

from candlewick.core.paths import LIBRARY, ROOT, WORKFLOW
from candlewick.pipeline.rule_parts import needs
from candlewick.pipeline.sources import python_code

METHODS = [path.parent.name for path in LIBRARY.glob("models/*/prepare.py")]
SCRIPTS = {path.stem for path in (WORKFLOW / "scripts").glob("[a-z]*.py")}


def test_no_script_that_leads_to_a_fit_depends_on_plotting():
    stages = [
        f"candlewick.models.{name}.{stage}"
        for name in METHODS
        for stage in ("prepare", "summarise")
    ]
    for script in SCRIPTS - {"plot", "overlays", "report", "calibration"}:
        for path in map(Path, python_code(script, *stages)):
            assert not re.search(r"import.*(matplotlib|seaborn)|from matplotlib", path.read_text())


def test_no_fit_depends_on_the_stages_that_follow_it():
    later = [f"analysis/{name}.py" for name in ("summary", "figures")]
    later += ["studies/comparison.py", "studies/uniformity.py", "reporting/summary.py"]
    later += ["reporting/symbols.py", "reporting/export.py"]
    assert all((LIBRARY / name).is_file() for name in later)
    fits = ("table", "prepare", "peak", "chain", "posterior", "variant", "ensemble_part")
    fits += ("validation_schedule", "validation_part", "validation")
    for script in (*fits, "reweight_tune", "reweight_chunk", "reweight", "calibration_part"):
        assert not set(python_code(script)) & {str(LIBRARY / name) for name in later}, script


def test_the_shared_stages_depend_on_no_method():
    for script in ("table", "compile", "prepare", "chain", "posterior", "summarise"):
        assert not {Path(path).parent.name for path in python_code(script)} & set(METHODS)


def test_resources_grow_with_the_data_and_on_each_retry(tmp_path):
    def ask(*inputs, attempt=1):
        rule = needs(mem_mb=1000, runtime=10, mem_per_mb=20, minutes_per_mb=2)
        return [amount(None, map(str, inputs), attempt) for amount in rule.values()]

    (folder := tmp_path / "fetched").mkdir()
    (folder / "table.csv").write_bytes(bytes(3_000_000))
    (tmp_path / "packed").write_bytes(gzip.compress(bytes(1_000_000), compresslevel=0))
    assert ask(LIBRARY, tmp_path / "not made yet") == [1000, 10]
    assert ask(folder) == ask(folder / "table.csv") == [1060, 16]
    assert ask(tmp_path / "packed") == [1100, 20]
    assert ask(folder, attempt=3) == [4240, 64]
    assert needs(mem_mb=1000, mem_per_mb=20, up_to_mb=2)["mem_mb"](None, [str(folder)], 1) == 1040


def test_a_job_takes_one_blas_thread_whatever_the_node_offers():
    script = (
        "snakemake = None; import _job, json, numpy, threadpoolctl; "
        "print(json.dumps([pool['num_threads'] for pool in threadpoolctl.threadpool_info()]))"
    )
    offered = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "16")
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=WORKFLOW / "scripts", env=os.environ | offered
    )
    assert max(json.loads(printed), default=1) == 1


def test_the_slurm_script_leaves_anothers_config_alone(tmp_path):
    (theirs := tmp_path / "slurm.conf").write_text("ClusterName=theirs\n")
    command = ["bash", ROOT / "tools/with_slurm.sh", "touch", tmp_path / "ran"]
    done = subprocess.run(command, env=os.environ | {"SLURM_CONF": theirs}, capture_output=True)
    assert done.returncode == 1 and b"is not ours" in done.stderr
    assert theirs.read_text() == "ClusterName=theirs\n" and not (tmp_path / "ran").exists()


ORDERED = """
from types import SimpleNamespace
from candlewick.pipeline.rule_parts import ranking
soonest = ranking(
    {name: SimpleNamespace(model="m", datasets=lambda name=name: [name]) for name in "bca"}
)
rule all:
    input: expand("{name}.figure", name=["a", "b", "c"])
rule model:
    output: "{model}.model"
    priority: soonest
    shell: "echo model | tee {output} >> order"
rule data:
    output: "{dataset}.data"
    priority: soonest
    shell: "echo {output} | tee {output} >> order"
rule fit:
    input: "{analysis}.data", "m.model"
    output: "{analysis}.result"
    priority: soonest
    shell: "echo {output} | tee {output} >> order"
rule figure:
    input: "{name}.result"
    output: "{name}.figure"
    shell: "echo figure | tee {output} >> order"
"""


def test_results_are_made_in_the_order_given_and_figures_last(tmp_path):
    (tmp_path / "Snakefile").write_text(ORDERED)
    subprocess.run([sys.executable, "-m", "snakemake", "--cores", "1"], cwd=tmp_path, check=True)
    order = (tmp_path / "order").read_text().split()
    assert set(order[:2]) == {"model", "b.data"}
    assert order[2:] == ["b.result", "c.data", "c.result", "a.data", "a.result", *["figure"] * 3]


def test_every_rule_that_leads_to_a_result_has_a_priority():
    text = "".join(path.read_text() for path in (WORKFLOW / "rules").glob("*.smk"))
    rules = re.split(r"^rule ", text, flags=re.MULTILINE)[1:]
    last = {rule.partition(":")[0] for rule in rules if "priority: soonest" not in rule}
    figures = {"plot", "overlays", "notebook", "export", "claims", "report"}
    assert last == figures | {"calibration", "calibration_part", "responses"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "threads"),
    [
        (["--cores", "1"], 1),
        (["--cores", "6"], 3),
        (["--cores", "64"], 4),
        (["--cores", "4", "--profile", "workflow/profiles/slurm"], 4),
    ],
)
def test_chains_take_their_share_of_this_machine_and_all_they_need_on_a_cluster(
    tmp_path, flags, threads
):
    workflow = Miniature(tmp_path)
    listing = workflow.run("results/classic/posterior.nc", "-n", *flags, sampler={"chains": 4})
    job = listing.partition("rule posterior:")[2].partition("\n\n")[0]
    assert int(re.search(r"threads: (\d+)|$", job)[1] or 1) == threads
