"""The end of every study's last step: its report, on disk and in MLflow."""

from softsense.pipelines.graph import Workspace
from softsense.registry.candidate import Record, hash_files
from softsense.registry.versions import REPORTS, open_registry
from softsense.report.blocks import Page
from softsense.report.page import write_page


def publish(page: Page, workspace: Workspace) -> None:
    write_page(page, workspace.report)
    record = Record(workspace.name, hash_files([workspace.report]), {"verdict": page.verdict.headline})
    with open_registry(workspace.root) as registry:
        registry.log_run(REPORTS, record, [workspace.report])
