"""How well probabilities of being a Ia match the true types."""

import numpy as np
import pandas as pd


def score(p_ia: np.ndarray, is_ia: np.ndarray) -> dict[str, float]:
    """The Brier score, the area under the ROC curve, and the errors of a cut at one half."""
    n_ia, n_other = int(is_ia.sum()), int((~is_ia).sum())
    ranks = pd.Series(p_ia).rank().to_numpy()
    pairs_in_order = ranks[is_ia].sum() - n_ia * (n_ia + 1) / 2
    return {
        "brier": float(np.mean((p_ia - is_ia) ** 2)),
        "auc": float(pairs_in_order / (n_ia * n_other)) if n_ia and n_other else np.nan,
        "ia_lost": int((is_ia & (p_ia < 0.5)).sum()),
        "contaminants_kept": int((~is_ia & (p_ia >= 0.5)).sum()),
    }
