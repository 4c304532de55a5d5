"""The controllers study's settings and graph."""

from softsense.pipelines.graph import Step, Study
from softsense.pipelines.studies.controllers.hopper import Settings as HopperSettings
from softsense.pipelines.studies.controllers.pid import Settings as PidSettings
from softsense.pipelines.studies.controllers.reactor import Settings as ReactorSettings
from softsense.pipelines.studies.controllers.tank import Settings as TankSettings

PAPERS = ("pid", "reactor", "hopper", "tank")


class ControllersStudy(Study):
    pid: PidSettings = PidSettings()
    reactor: ReactorSettings = ReactorSettings()
    hopper: HopperSettings = HopperSettings()
    tank: TankSettings = TankSettings()

    def declare(self) -> list[Step]:
        return [
            Step("simulate", self.outputs("sim", *PAPERS), settings=PAPERS, scores="sim"),
            Step("register", needs=("simulate",), uses_registry=True),
        ]
