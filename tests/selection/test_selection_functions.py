import numpy as np
import pandas as pd
import pytest
from scipy import stats

from candlewick.errors import InputError
from candlewick.survey import selection
from candlewick.survey.options import Reweighting

EVENTS = {
    "mb": np.array([[19.0, 20.0, 21.0]]),
    "c": np.array([[0.5, 0.0, -2.0]]),
    "z": np.array([[0.1]]),
}


def built(lists=None, **spec):
    return selection.selector(Reweighting(selection={"a": spec}).selection["a"], lists)


def test_a_threshold_keeps_what_lies_below_it_on_the_plane():
    assert built(form="threshold", limit=20.5)(EVENTS).tolist() == [[1, 1, 0]]
    assert built(form="threshold", limit=19.2, plane={"mb": 1, "c": 1})(EVENTS).tolist() == [
        [0, 0, 1]
    ]
    with pytest.raises(InputError, match=r"plane\.colour: .*Use mb, c, z"):
        built(form="threshold", limit=1, plane={"colour": 1})(EVENTS)


def test_an_error_function_has_its_width_and_plateau():
    found = built(form="erf", limit=20, width=0.5, plateau=0.8)(EVENTS)
    assert found[0] == pytest.approx(0.8 * stats.norm.sf([19, 20, 21], 20, 0.5))


def test_a_curve_is_interpolated_from_points_or_a_file_and_held_at_its_ends(tmp_path):
    (path := tmp_path / "curve.csv").write_text("mb,efficiency\n19.5,0.9\n20.5,0.1\n")
    for given in ({"points": [[19.5, 0.9], [20.5, 0.1]]}, {"file": str(path)}):
        assert built(form="table", **given)(EVENTS)[0] == pytest.approx([0.9, 0.5, 0.1])
    path.write_text("mb,efficiency\n19.5,0.9\n20.5,10\n")
    with pytest.raises(InputError, match=r"curve\.csv, line 3: .*from 0 to 1"):
        built(form="table", file=str(path))


def test_a_users_function_sees_whole_arrays_and_must_give_probabilities(tmp_path):
    (path := tmp_path / "mine.py").write_text(
        "def good(e):\n    return e['z'] * (e['mb'] < 20.5) * (e['z'].shape == e['c'].shape)\n"
        "def bad(e):\n    return 100 * e['z']\n"
    )
    assert built(form="python", function=f"{path}:good")(EVENTS).tolist() == [[0.1, 0.1, 0]]
    with pytest.raises(InputError, match="bad: make it return a probability"):
        built(form="python", function=f"{path}:bad")(EVENTS)
    with pytest.raises(InputError, match="defines no function gone"):
        built(form="python", function=f"{path}:gone")


def test_an_efficiency_is_measured_from_the_events_whose_mask_has_the_bits():
    rng = np.random.default_rng(0)
    mb = rng.uniform(17, 23, 40_000)
    detected = rng.uniform(size=len(mb)) < stats.norm.sf(mb, 20, 1)
    mask = detected * (1 + 2 * (rng.uniform(size=len(mb)) < 0.5))
    lists = {"dump": pd.DataFrame({"mb": mb, "search_mask": mask})}
    expected = stats.norm.sf([19, 20, 21], 20, 1)
    assert built(lists, form="measured", events="dump")(EVENTS)[0] == pytest.approx(
        expected / 2, abs=0.03
    )
    assert built(lists, form="measured", events="dump", mask=1)(EVENTS)[0] == pytest.approx(
        expected, abs=0.03
    )
    with pytest.raises(InputError, match="no event has a search_mask with the bits of 4"):
        built(lists, form="measured", events="dump", mask=4)
