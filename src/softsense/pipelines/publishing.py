"""The end of every study's last step: its report, on disk and in MLflow."""

from softsense.pipelines.graph import Workspace
from softsense.registry.candidate import Record, hash_files
from softsense.registry.versions import open_registry
from softsense.report.blocks import Page
from softsense.report.page import write_page

# Reports have an experiment of their own, since a study's holds runs that can be compared.
EXPERIMENT = "reports"


def publish(page: Page, workspace: Workspace) -> None:
    write_page(page, workspace.report)
    record = Record(workspace.name, hash_files([workspace.report]), {"verdict": page.verdict.headline})
    with open_registry(workspace.root) as registry:
        registry.log_run(EXPERIMENT, record, [workspace.report])
