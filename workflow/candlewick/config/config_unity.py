"""The further fits of a UNITY analysis, as the config gives them."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field

from candlewick.core.options import Options
from candlewick.data.options import CatalogueOptions, Range
from candlewick.models.tripp.options import Tripp
from candlewick.models.unity.options import Unity
from candlewick.selection.options import Reweighting


class Surveys(Options):
    surveys: int = Field(30, ge=2)
    """Simulations, one job each. The analysis and each variant are fitted to all."""


class Case(Options):
    """One fit of an analysis's table."""

    model: Literal["unity", "tripp"] = "unity"
    cuts: dict[str, Range] = {}
    reweight: Reweighting | None = None
    options: dict[str, Any]

    @classmethod
    def of(cls, main: Unity, changes: Mapping[str, Any], source: str) -> "Case":
        """`changes` holds `model`, `cuts`, `reweight`, and options that replace those of `main`."""
        own = {key: changes[key] for key in ("model", "cuts", "reweight") if key in changes}
        base = main.plain()
        if own.get("model") == "tripp":
            if own.get("reweight"):
                raise ValueError(f"{source}: only unity can be reweighted")
            base = {key: base[key] for key in CatalogueOptions.model_fields}
        options = base | {key: value for key, value in changes.items() if key not in own}
        case = cls.parse({**own, "options": options}, source)
        return case.model_copy(update={"options": case.parsed(source).plain()})

    def parsed(self, source: str = "options") -> Unity | Tripp:
        form: type[Unity | Tripp] = Tripp if self.model == "tripp" else Unity
        return form.parse(self.options, source)
