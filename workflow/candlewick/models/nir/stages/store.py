"""The trained model, and its distances to the training set."""

from collections.abc import Mapping

import pandas as pd

from candlewick.inference.posterior import Posterior
from candlewick.models.nir.curves.templates import Template
from candlewick.models.nir.inputs.passbands import Passbands
from candlewick.models.nir.inputs.prepared import Prepared
from candlewick.models.nir.model import model_of
from candlewick.models.nir.options import Nir
from candlewick.models.nir.outputs.results import fit_supernovae
from candlewick.models.nir.prediction.reliability import Limits
from candlewick.models.nir.prediction.trained import Trained
from candlewick.models.nir.sampling.training import predictor_of


def trained_on(
    prepared: Prepared,
    templates: Mapping[str, Template],
    posterior: Posterior,
    options: Nir,
    passbands: Passbands,
    seed: int,
) -> tuple[Trained, pd.DataFrame]:
    predictor = predictor_of(model_of(prepared.sample, templates, options), templates, posterior)
    limits = Limits.of(predictor, prepared.sample.observations, seed)
    options = options.with_rest_filters(prepared.rest_filters)
    trained = Trained(predictor, options, passbands, seed, posterior.verdict().converged, limits)
    return trained, fit_supernovae(prepared, predictor, seed, limits)
