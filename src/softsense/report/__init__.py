"""Reports: one HTML file for a fit or a study, which needs no network."""

REPORT = "report.html"
