"""A table as lines of a given width, with no word cut or broken."""

from collections.abc import Iterator
from itertools import zip_longest

from rich.cells import cell_len

from softsense.report.wrapping import words, wrapped

GAP = 2
# In a narrower column, a phrase would have a line for each word.
NARROWEST = 14


def table_lines(rows: list[list[str]], width: int, rule: str) -> list[str]:
    """The first row has the headings, and the first column the rows' names.

    Headings and phrases wrap first. Then a long name takes a line of its own, and then the last columns move
    to a further table.
    """
    columns = list(zip(*rows, strict=True))
    full = [max(map(cell_len, column)) for column in columns]
    least = [_least(column) for column in columns]
    room = width - sum(least[1:]) - GAP * (len(columns) - 1)
    if room < full[0]:
        # Rather than a line for each name and a further table as well, leave the names their room.
        fitting = [
            size for size in map(cell_len, columns[0]) if size <= (room if room >= GAP else width // 2)
        ]
        full[0] = max([*fitting, GAP])
    least[0] = full[0]
    lines: list[str] = []
    for block in _blocks(least, width):
        sizes = [full[at] for at in block]
        while (slack := [size - least[at] for size, at in zip(sizes, block, strict=True)]) and (
            any(slack) and sum(sizes) + GAP * (len(block) - 1) > width
        ):
            sizes[slack.index(max(slack))] -= 1
        head, *body = (list(_row([row[at] for at in block], sizes, width)) for row in rows)
        under = rule * min(sum(sizes) + GAP * (len(block) - 1), width)
        lines += [*([""] if lines else []), *head, under, *(line for row in body for line in row)]
    return lines


def _least(column: tuple[str, ...]) -> int:
    longest_word = max((cell_len(word) for cell in column for word in words(cell)), default=0)
    return max(longest_word, min(max(map(cell_len, column[1:]), default=0), NARROWEST))


def _blocks(least: list[int], width: int) -> list[list[int]]:
    blocks = [[0]]
    for at in range(1, len(least)):
        if blocks[-1][1:] and sum(least[own] + GAP for own in blocks[-1]) + least[at] > width:
            blocks.append([0])
        blocks[-1].append(at)
    return blocks


def _row(cells: list[str], sizes: list[int], width: int) -> Iterator[str]:
    if cell_len(cells[0]) > sizes[0]:
        yield from wrapped(cells[0], width)
        cells = ["", *cells[1:]]
    for line in zip_longest(*map(wrapped, cells, sizes), fillvalue=""):
        padded = (text + " " * (size - cell_len(text)) for text, size in zip(line, sizes, strict=True))
        yield (" " * GAP).join(padded).rstrip()
