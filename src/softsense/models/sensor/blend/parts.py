"""Storing a dataclass whose fields are plain values and arrays."""

from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from softsense.models.sensor.store import Arrays, Content, nested, within

Part = TypeVar("Part")


def take_apart(parts: dict[str, Any]) -> tuple[Content, Arrays]:
    content: Content = {}
    arrays: dict[str, Arrays] = {}
    for name, part in parts.items():
        values = {field.name: getattr(part, field.name) for field in fields(part)}
        arrays[name] = {key: value for key, value in values.items() if isinstance(value, np.ndarray)}
        content[name] = {key: value for key, value in values.items() if key not in arrays[name]}
    return content, nested(arrays)


def put_together(kind: type[Part], name: str, content: Content, arrays: Arrays) -> Part:
    return kind(**content[name], **within(name, arrays))
