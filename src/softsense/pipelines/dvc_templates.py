"""The Vega-Lite templates of `dvc plots`: a panel for each target, and a colour for each revision.

DVC's own have no axis of time and no panels. Targets are rows of the data, not names in ``dvc.yaml``, so any
name will do, and an experiment may change them.
"""

from typing import Any

Spec = dict[str, Any]

_GREY = "#444444"


def templates() -> dict[str, Spec]:
    """By the `kind` of a plot."""
    return {
        "trend": _page(_in_time("estimate", "actual", {"type": "circle", "size": 14, "color": _GREY})),
        "loop": _page(_in_time("actual", "setpoint", {"type": "line", "strokeWidth": 1, "color": _GREY})),
        "parity": _page([_panels(_parity(), 260, 260, columns=3)]),
        "components": _page([_panels(_components(), 260, 200, columns=3)]),
    }


def _page(parts: list[Spec]) -> Spec:
    return {
        "$schema": "https://vega.github.io/schema/vega-lite/v5.json",
        "data": {"values": "<DVC_METRIC_DATA>"},
        "title": {"text": "<DVC_METRIC_TITLE>", "anchor": "start"},
        "padding": 16,
        "vconcat": parts,
    }


def _panels(layers: list[Spec], width: int, height: int, columns: int) -> Spec:
    return {
        "facet": {"field": "panel", "title": None, "sort": None, "header": {"labelFontSize": 12}},
        "columns": columns,
        "spec": {"width": width, "height": height, "layer": layers},
        "resolve": {"scale": {"x": "independent", "y": "independent"}},
    }


def _in_time(line: str, reference: str, mark: Spec) -> list[Spec]:
    """A `time` is text or a number. An axis takes only one of these, and the other part stays empty."""
    parts = []
    for test, value, x in (
        ("isString", "toDate(datum.time)", {"field": "date", "type": "temporal", "title": None}),
        ("isNumber", "datum.time", _axis("number", "X")),
    ):
        layers = [
            {"mark": mark, "encoding": {"x": x, "y": _axis(reference, "Y"), "detail": {"field": "rev"}}},
            _by_revision({"type": "line", "strokeWidth": 1.5}, x, _axis(line, "Y")),
        ]
        transform = [{"filter": f"{test}(datum.time)"}, {"calculate": value, "as": x["field"]}]
        parts.append({"transform": transform, **_panels(layers, 820, 180, columns=1)})
    return parts


def _parity() -> list[Spec]:
    x = _axis("actual", "X")
    diagonal = {"type": "line", "strokeWidth": 1, "color": _GREY}
    return [
        _by_revision({"type": "circle", "size": 20}, x, _axis("estimate", "Y")),
        {"mark": diagonal, "encoding": {"x": x, "y": _axis("actual", "Y")}},
    ]


def _components() -> list[Spec]:
    x, y = _axis("components", "X") | {"axis": {"tickMinStep": 1}}, _axis("rmse", "Y")
    chosen = _by_revision({"type": "circle", "size": 90, "opacity": 1}, x, y)
    return [_by_revision({"type": "line"}, x, y), {"transform": [{"filter": "datum.chosen"}], **chosen}]


def _by_revision(mark: Spec, x: Spec, y: Spec) -> Spec:
    return {"mark": mark | {"tooltip": True}, "encoding": {"x": x, "y": y, "color": "<DVC_METRIC_COLOR>"}}


def _axis(field: str, axis: str) -> Spec:
    title = f"<DVC_METRIC_{axis}_LABEL>"
    return {"field": field, "type": "quantitative", "title": title, "scale": {"zero": False}}
