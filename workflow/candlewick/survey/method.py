"""What the workflow and the Python API need to know of `simulator: survey`, which no model owns."""

from typing import TYPE_CHECKING, Literal

from candlewick.survey.simulated import ThroughLightCurves

if TYPE_CHECKING:
    from candlewick.data.load import Simulation


class SurveySimulator:
    name = "survey"
    data: Literal["salt2"] = "salt2"
    simulators = {"survey": ThroughLightCurves}

    def simulate(self, options: ThroughLightCurves, seed: int) -> "Simulation":
        from candlewick.survey import campaign

        return campaign.simulate(options, seed)


SIMULATOR = SurveySimulator()
