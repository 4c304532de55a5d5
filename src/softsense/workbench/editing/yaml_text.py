"""Giving a YAML file new content, while its comments and all that did not change stay as they were typed.

A library that loads and dumps lays the whole file out again, and drops the comments of what is removed.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import yaml
from yaml.nodes import CollectionNode, MappingNode, Node, SequenceNode

from softsense.errors import InputError

# A longer list gets a line for each item, where each can have a comment.
LONGEST_INLINE = 40


class _Splice(NamedTuple):
    start: int
    end: int
    text: str


def rewritten(text: str, content: dict[str, Any]) -> str:
    ending = line_ending(text)
    text = re.sub(r"\r\n?", "\n", text).removesuffix("\n") + "\n"
    root, old = yaml.compose(text, yaml.SafeLoader), yaml.safe_load(text)
    editor = _Editor(text, list(_comments(text)))
    if root and _is_block(root):
        splices = list(editor.of_mapping(root, old, content))
    else:
        splices = [_Splice(0, len(text), editor.comments_in(0, len(text), 0) + _block(content, 0) + "\n")]
    # Of two insertions at one place, the inner one was found first, and must come first.
    for start, end, new in sorted(splices, key=lambda splice: splice[:2])[::-1]:
        text = text[:start] + new + text[end:]
    try:
        is_right = yaml.safe_load(text) == content
    except yaml.YAMLError:
        is_right = False
    if not is_right:
        raise InputError(
            "This setting shares its text with another, as through a YAML anchor. Edit it by hand."
        )
    return text.replace("\n", ending)


def line_ending(text: str) -> str:
    return found[0] if (found := re.search(r"\r\n?|\n", text)) else "\n"


@dataclass(frozen=True)
class _Editor:
    text: str
    comments: list[re.Match[str]]

    def of_mapping(self, node: Node, old: dict[Any, Any], new: dict[Any, Any]) -> Iterator[_Splice]:
        for key, value in node.value:
            if (name := key.value) not in old:
                continue
            if name not in new:
                yield self._removal(key.start_mark.index, _end(value))
            elif new[name] != old[name]:
                yield from self._of_entry(key, value, old[name], new[name])
        if added := {name: value for name, value in new.items() if name not in old}:
            yield self._after(node, _block(added, node.value[0][0].start_mark.column))

    def comments_in(self, start: int, end: int, indent: int) -> str:
        return "".join(f"{' ' * indent}{one[0]}\n" for one in self.comments if start <= one.start() < end)

    def _of_entry(self, key: Node, value: Node, old: Any, new: Any) -> Iterator[_Splice]:
        if new and _is_block(value) and isinstance(value, MappingNode) and isinstance(new, dict):
            yield from self.of_mapping(value, old, new)
        elif new and _is_block(value) and isinstance(value, SequenceNode) and isinstance(new, list):
            yield from self._of_list(value, old, new)
        else:
            yield from self._replacement(key, value, new)

    def _of_list(self, node: SequenceNode, old: list[Any], new: list[Any]) -> Iterator[_Splice]:
        waiting = list(new)
        for at, (item, value) in enumerate(zip(node.value, old, strict=True)):
            start, end = item.start_mark.index, _end(item)
            if waiting[:1] == [value]:
                waiting.pop(0)
            elif waiting and waiting[0] not in old[at:] and len(waiting) >= len(old) - at:
                yield from self._in_place(start, end, _inline(waiting.pop(0)), item.start_mark.column)
            else:
                yield self._removal(self._dash(item), end)
        if waiting:
            dash = self._dash(node.value[0])
            yield self._after(node, _block(waiting, dash - self._line_start(dash)))

    def _replacement(self, key: Node, value: Node, new: Any) -> Iterator[_Splice]:
        start, end, indent = self.text.index(":", key.end_mark.index) + 1, _end(value), key.start_mark.column
        words = f" {_inline(new)}" if _fits_inline(new) else ""
        # The comment after it keeps its column, if there is room.
        if rest := re.compile(r" +(?=#)").match(self.text, end):
            end = rest.end()
            words = f"{words} ".ljust(0 if "\n" in self.text[start:end] else end - start)
        yield from self._in_place(start, end, words, indent)
        if not _fits_inline(new):
            yield self._after(value, _block(new, indent + 2))

    def _in_place(self, start: int, end: int, words: str, indent: int) -> Iterator[_Splice]:
        line = self._line_start(start)
        yield _Splice(line, line, self.comments_in(start, end, indent))
        yield _Splice(start, end, words)

    def _removal(self, start: int, end: int) -> _Splice:
        line, stop = self._line_start(start), self.text.index("\n", end) + 1
        return _Splice(line, stop, self.comments_in(start, stop, start - line))

    def _after(self, node: Node, lines: str) -> _Splice:
        at = self.text.index("\n", _end(node)) + 1
        return _Splice(at, at, f"{lines}\n")

    def _dash(self, item: Node) -> int:
        return self.text.rindex("-", 0, item.start_mark.index)

    def _line_start(self, at: int) -> int:
        return self.text.rfind("\n", 0, at) + 1 or int(self.text.startswith("\ufeff"))


def _is_block(node: Node) -> bool:
    return isinstance(node, CollectionNode) and not node.flow_style


def _end(node: Node) -> int:
    """YAML's own end of a block lies past the line's, and past any comments that follow."""
    if _is_block(node):
        return _end(node.value[-1][1] if isinstance(node, MappingNode) else node.value[-1])
    return int(node.end_mark.index) - (getattr(node, "style", None) in ("|", ">"))


def _comments(text: str) -> Iterator[re.Match[str]]:
    at = 0
    for token in yaml.scan(text, yaml.SafeLoader):
        yield from re.compile(r"#.*").finditer(text, at, token.start_mark.index)
        at = max(at, token.end_mark.index)


def _inline(value: Any) -> str:
    def dumped(**style: Any) -> str:
        layout: Any = {"default_flow_style": True, "width": 2**30, "sort_keys": False}
        return str(yaml.safe_dump([value], **layout, **style)).rstrip("\n")[1:-1]

    words = dumped(allow_unicode=True)
    # Only JSON's way of quoting keeps a line break on one line.
    return words if len(words.splitlines()) == 1 else dumped(default_style='"')


def _fits_inline(value: Any) -> bool:
    if isinstance(value, list):
        return len(_inline(value)) <= LONGEST_INLINE
    return not (value and isinstance(value, dict))


def _block(value: dict[Any, Any] | list[Any], indent: int) -> str:
    if isinstance(value, list):
        return "\n".join(f"{' ' * indent}- {_inline(item)}" for item in value)
    return "\n".join(
        f"{' ' * indent}{_inline(name)}:"
        + (f" {_inline(own)}" if _fits_inline(own) else f"\n{_block(own, indent + 2)}")
        for name, own in value.items()
    )
