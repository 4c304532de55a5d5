"""The Site screen: every live sensor of the project, the worst first."""

from collections import Counter
from pathlib import Path

from flask import Blueprint

from softsense.pipelines.inspection.overview import Standing, State, standings
from softsense.service.config import Site, read_config, read_site, site_of_one
from softsense.workbench.folder import inside, settings_files
from softsense.workbench.pages import noting, screen_page

routes = Blueprint("site", __name__)
PATTERNS = ("*.yaml", "*.yml", "[!.]*/*.yaml", "[!.]*/*.yml")


@routes.get("/site")
def screen() -> str:
    found: list[tuple[Path, Standing]] = []
    troubles = []
    # A source of OPC UA history has a server too, and says its kind.
    for path, content in settings_files(*PATTERNS).items():
        if "server" in content and "kind" not in content:
            with noting() as trouble:
                found += [(path, one) for one in standings(_site(path, "sensors" in content))]
            troubles += [trouble.message] if trouble.message else []
    found.sort(key=lambda pair: pair[1].rank)
    counts = Counter(one.state for _, one in found)
    tally = [(state, counts[state]) for state in State if counts[state]]
    return screen_page("site", target=None, targets=[], sensors=found, tally=tally, troubles=troubles)


def _site(path: Path, has_several: bool) -> Site:
    site = read_site(path) if has_several else site_of_one(path.name, read_config(path))
    inside(site.state)
    return site
