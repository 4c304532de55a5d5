"""Taking one sensor's lab results into its journal, from its node and its feeds."""

import math
from collections.abc import Mapping

from asyncua import ua

from softsense.data.opcua.namespaces import parse
from softsense.data.opcua.values import content, number, tick_of, usable
from softsense.errors import InputError
from softsense.service import remarks
from softsense.service.config import Lab
from softsense.service.journal import Result
from softsense.service.labs.delivery import Delivery
from softsense.service.labs.feeds import Feed
from softsense.service.listings import NODE
from softsense.service.notices import Notices
from softsense.service.state import DurableSensor

UNTIMED = "The lab result has no sample time, and is not used. Set `lab.sampled_node` to a DateTime node."


class Intake:
    def __init__(self, lab: Lab, keep_uncertain: bool, notices: Notices) -> None:
        self.nodes = [node for node in (lab.node, lab.sampled_node) if node]
        for node in self.nodes:
            parse(node)
        self._keep_uncertain, self._notices = keep_uncertain, notices
        self._taken: dict[Feed, Delivery | None] = {}
        self._shown: Result | None = None
        self._settled: tuple[Result, int] | None = None

    def begin(self, feeds: list[Feed]) -> None:
        self._taken, self._settled = dict.fromkeys(feeds), None

    def take(self, state: DurableSensor, values: Mapping[str, ua.DataValue], now: int, started: int) -> int:
        """Counts the new results. `started` is when the server did."""
        new = self._from_node(state, values, now, started) if self.nodes else 0
        for feed, taken in self._taken.items():
            if (delivery := feed.latest) and delivery is not taken:
                self._taken[feed] = delivery
                new += self._from_feed(state, feed, delivery, now)
        return new

    def _from_feed(self, state: DurableSensor, feed: Feed, delivery: Delivery, now: int) -> int:
        try:
            results, remark = delivery.share(state.sensor.target, state.sensor.provenance)
        except InputError as error:
            self._notices.set(feed.kind, f"No lab results from {feed.origin.path} for now. {error}")
            return 0
        self._notices.set(feed.kind, remark)
        return state.add_results(results, feed.kind, now, delivery.since)

    def _from_node(
        self, state: DurableSensor, values: Mapping[str, ua.DataValue], now: int, started: int
    ) -> int:
        before, shown = self._shown, self._result(*(values[node] for node in self.nodes))
        self._shown, timed = shown, len(self.nodes) == 2
        # Value and time are not written at one instant, so a pair counts once it has stood for a poll.
        if shown is None or (shown, started) == self._settled or (timed and shown != before):
            return 0
        self._settled, journal = (shown, started), state.journal
        # A node that nobody has written since the server started shows a Good zero.
        if shown.value:
            remarks.note_lab_spoke(journal.database, started)
        elif not remarks.lab_has_spoken(journal.database, started):
            return 0
        # Servers stamp an unchanged value afresh, at a restart or on every scan.
        if not timed and (last := journal.last_result(NODE)) and last.value == shown.value:
            return 0
        return state.add_results([shown], NODE, now)

    def _result(self, result: ua.DataValue, *stamp: ua.DataValue) -> Result | None:
        value = number(result, self._keep_uncertain)
        if math.isnan(value) or not all(map(usable, stamp)):
            return None
        sampled = tick_of(content(stamp[0]) if stamp else result.SourceTimestamp)
        self._notices.set(NODE, UNTIMED if sampled is None and value else None)
        return None if sampled is None else Result(sampled, value)
