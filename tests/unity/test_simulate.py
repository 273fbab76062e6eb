import numpy as np
import pytest
from astropy.cosmology import FlatwCDM
from scipy import stats

from candlewick.errors import InputError
from candlewick.models.unity.method import Survey
from candlewick.models.unity.simulate import generate, population, simulate
from candlewick.models.unity.summarise import naive_fit, naive_residuals


def test_the_default_survey_is_that_of_section_3():
    made = simulate(Survey(), seed=1)
    z = made.rows.groupby("sample")["z"]
    assert list(z.size()) == [250, 250, 250, 50]
    assert (z.min() > [0.02, 0.05, 0.2, 0.7]).all() and (z.max() < [0.05, 0.4, 1.0, 1.4]).all()
    assert list(made.systematics.groupby("systematic")["d_mb"].max()) == [0.01, 0.01, 0.01, 0.02]
    assert made.rows.equals(simulate(Survey(), seed=1).rows)
    assert made.truth["delta_ratio"] != simulate(Survey(), seed=2).truth["delta_ratio"]


def test_a_regression_on_the_population_returns_every_setting():
    survey = Survey(
        omega_m=0.4, w=-0.8, M_B=-19.3, alpha=0.15, beta=2.5, d_alpha=-0.1, d_beta=2.0,
        delta_0=0.1, delta_ratio=1.0, sigma_grey=0.07, errors=(0.03, 0.2, 0.01), lensing=0.2,
        peculiar_velocity=3000, f_outlier=0.1,
    )  # fmt: skip
    rows = population(survey, np.full(200_000, 0.4), np.random.default_rng(0))
    wild, rows = rows[rows["sim_outlier"]], rows[~rows["sim_outlier"]]
    x1, c = rows["sim_x1"], rows["sim_c"]
    design = np.column_stack([x1**0, -x1, c, -x1.abs() / 2, c.abs() / 2, -rows["p_high_mass"]])
    absolute = rows["mb"] - FlatwCDM(70, 0.4, w0=-0.8).distmod(0.4).value
    fit, squares, *_ = np.linalg.lstsq(design, absolute)
    assert fit == pytest.approx([-19.3, 0.15, 2.5, -0.1, 2.0, 0.1], rel=0.02, abs=0.005)
    assert fit[0] == pytest.approx(-19.3, abs=0.005)
    velocity = 5 / np.log(10) * 1.4 / 0.48 * 3000 / 299792
    assert squares / len(rows) == pytest.approx(0.07**2 + 0.03**2 + 0.08**2 + velocity**2, rel=0.02)
    assert [(rows["x1"] - x1).std(), (rows["c"] - c).std()] == pytest.approx([0.2, 0.01], rel=0.02)
    assert stats.kstest(c, stats.exponnorm(1, -0.1, 0.1).cdf).pvalue > 0.001
    assert len(wild) / 200_000 == pytest.approx(0.1, rel=0.03)
    assert list(wild[["mb", "x1", "c"]].std()) == pytest.approx([1, 2, 0.5], rel=0.03)


def test_selection_keeps_blue_supernovae_near_the_limit():
    def far_colour(**settings):
        rows = simulate(Survey(scale=8, **settings), seed=1).rows
        return rows.query("sample == 'S3' and z > 0.6 and not sim_outlier")["sim_c"].mean()

    assert far_colour() < far_colour(limit_width=1.5) - 0.02
    assert far_colour(selection=False) == pytest.approx(0, abs=0.015)


def test_each_limit_is_half_complete_at_its_redshift():
    limit = simulate(Survey(), seed=1).rows.query("sample == 'S2'")["mag_limit"].iloc[0]
    mb = population(Survey(), np.full(50_000, 0.25), np.random.default_rng(5))["mb"]
    assert stats.norm.cdf((limit - mb) / 0.2).mean() == pytest.approx(0.5, abs=0.02)


def test_a_survey_that_finds_nothing_is_refused():
    blind = Survey(samples=[{"size": 1, "z_range": (1, 2), "z_complete": 0.01}])
    with pytest.raises(InputError, match="z_complete"):
        simulate(blind, seed=1)


def test_the_plateau_thins_the_sample_and_limit_colour_turns_it_blue():
    def events(**survey):
        survey = Survey(scale=10, **survey)
        return generate(survey, survey.samples[1], np.random.default_rng(0))

    plain, thinned, blue = events(), events(plateau=0.5), events(limit_colour=3)
    assert thinned["found"].mean() == pytest.approx(plain["found"].mean() / 2, rel=0.1)
    assert blue.query("found")["c"].mean() < plain.query("found")["c"].mean() - 0.02


def test_a_wider_classifier_gap_gives_surer_probabilities():
    def error(gap):
        rows = simulate(Survey(f_contaminant=0.2, classifier_gap=gap), 1).rows
        return np.mean((rows["p_ia"] - rows["true_ia"]) ** 2)

    assert error(4) < error(1) / 3


def test_selection_raises_the_omega_m_of_a_fit_that_ignores_it():
    def naive(**survey):
        return naive_fit(Survey(**survey), naive_residuals(Survey(**survey)))[0]

    assert naive(selection=False) == pytest.approx(0.3, abs=0.006) and naive() > 0.31


@pytest.mark.parametrize(
    ("width", "tail", "law"),
    [(0.14, 0.0, stats.norm(0, 0.14)), (0.05, 0.15, stats.exponnorm(3, -0.15, 0.05))],
)
def test_the_colours_have_the_width_and_tail_asked_for(width, tail, law):
    survey = Survey(colour_width=width, colour_tail=tail)
    rows = population(survey, np.full(20_000, 0.4), np.random.default_rng(0))
    assert stats.kstest(rows["sim_c"], law.cdf).pvalue > 0.001
