"""The config of the tutorial for a paper, which the build of the manual does not run."""

import re

import yaml

from candlewick.core.paths import ROOT
from candlewick.data import registry
from candlewick.pipeline.plan import WORK, Plan


def test_its_config_is_valid_and_offsets_just_the_samples_of_one_surface(tmp_path, monkeypatch):
    page = (ROOT / "docs/tutorials/dark_energy.md").read_text("utf-8")
    config = yaml.safe_load(re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)[0])
    monkeypatch.chdir(tmp_path)
    (tmp_path / "key.txt").write_text("a phrase of my own")
    plan = Plan(config)
    analysis = plan.analyses["dark_energy"]
    assert analysis.blinded()["free"] == ["omega_m", "w0", "wa"] and analysis.leave_one_out
    nearby, distant = plan.datasets[analysis.dataset].combine
    assert analysis.options.sample_offsets == {"nearby": nearby.cuts["sample"].among}
    for member in (nearby, distant):
        cut, source = member.cuts["sample"], registry.datasets()[member.dataset]
        assert {*(cut.among or ()), *cut.not_in} < source.samples.keys() and source.calibration
        assert f"{WORK}/fetched/{member.dataset}" in plan.files_of(analysis.dataset).values()
