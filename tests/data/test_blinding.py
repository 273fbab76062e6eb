import numpy as np
import pytest
from builders import distance_rows, simulated_table, table_of

from candlewick.data.catalogues import blinding
from candlewick.errors import InputError
from candlewick.models.chi2.options import Chi2
from candlewick.models.chi2.prepare import prepare as chi2
from candlewick.models.unity.options import Unity
from candlewick.models.unity.prepare import prepare


@pytest.fixture
def key(tmp_path):
    (path := tmp_path / "key").write_text("a secret phrase\n")
    return path


def test_a_fit_moves_by_the_keys_offset(key):
    table = table_of(distance_rows(400), "distances")
    before, after = (
        chi2(one, Chi2()).metrics["best_fit"]["omega_m"]
        for one in (table, blinding.blind(table, key, ["omega_m"], []))
    )
    offset = blinding.offsets(b"a secret phrase", ["omega_m"])["omega_m"]
    assert after - before == pytest.approx(offset, rel=0.15)


def test_offsets_fill_their_range_and_are_independent():
    found = np.array(
        [list(blinding.offsets(b"%d" % i, ["omega_m", "w"]).values()) for i in range(500)]
    )
    assert found.std(axis=0) == pytest.approx(np.array([0.1, 0.3]) / np.sqrt(3), rel=0.1)
    assert abs(np.corrcoef(found.T)[0, 1]) < 0.15


def test_limits_move_with_the_magnitudes_and_the_truth_is_dropped(key):
    table = simulated_table(scale=0.1)
    blind = blinding.blind(table, key, ["omega_m", "w"], ["omega_m"])
    plain, moved = (prepare(one, Unity()).data for one in (table, blind))
    assert not np.allclose(moved["mb"], plain["mb"], atol=1e-3, rtol=0)
    assert moved["mag_limit"] - moved["mb"] == pytest.approx(plain["mag_limit"] - plain["mb"])
    assert "truth" not in blind.origin and "so that w come" in blind.remarks[0]


def test_a_short_key_is_refused(key):
    key.write_text("abc\n")
    with pytest.raises(InputError, match="8 or more characters"):
        blinding.blind(simulated_table(scale=0.1), key, ["omega_m"], [])
