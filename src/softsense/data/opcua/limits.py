"""Keeping requests within a server's limits, and telling its refusals from outages."""

from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

from asyncua import ua
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

Item = TypeVar("Item")
Answer = TypeVar("Answer")

MOST_NODES = 1000
"""In one request to a server that states no lower limit. More would risk the timeout."""

TOO_MUCH = ("BadTooManyOperations", "BadRequestTooLarge", "BadResponseTooLarge", "BadEncodingLimitsExceeded")
# Asking again would get the same answer. Any other fault of a whole request is an outage.
_REFUSALS = (
    *TOO_MUCH,
    *("BadServiceUnsupported", "BadNotImplemented", "BadNotSupported", "BadWriteNotSupported"),
    *("BadUserAccessDenied", "BadSecurityModeInsufficient", "BadNotReadable", "BadNotWritable"),
    *("BadNodeIdUnknown", "BadNodeIdInvalid", "BadAttributeIdInvalid", "BadTypeMismatch"),
    *("BadHistoryOperationUnsupported", "BadHistoryOperationInvalid", "BadInvalidTimestampArgument"),
    *("BadTimestampsToReturnInvalid", "BadTimestampNotSupported", "BadInvalidArgument"),
    *("BadBoundNotSupported", "BadNoContinuationPoints", "BadContinuationPointInvalid"),
)


def status_of(error: UaStatusCodeError) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(error.code))


def is_refusal(error: UaStatusCodeError) -> bool:
    return status_of(error).name in _REFUSALS


class Limit:
    """How many nodes one service takes at once: what the server states, and fewer if it still refuses."""

    def __init__(self) -> None:
        self.nodes = MOST_NODES

    def state(self, stated: object) -> None:
        # Zero stands for no limit.
        if isinstance(stated, int) and stated > 0:
            self.nodes = min(self.nodes, stated)

    async def ask(
        self,
        request: Callable[[list[Item]], Awaitable[list[Answer]]],
        items: Sequence[Item],
        refused: Callable[[ua.StatusCode], Answer],
    ) -> list[Answer]:
        """One answer for each item, in order."""
        answers: list[Answer] = []
        while batch := list(items[len(answers) : len(answers) + self.nodes]):
            try:
                found = await request(batch)
            except UaStatusCodeError as error:
                if not is_refusal(error):
                    raise
                if status_of(error).name in TOO_MUCH and len(batch) > 1:
                    self.nodes = len(batch) // 2
                    continue
                found = [refused(status_of(error)) for _ in batch]
            if len(found or ()) != len(batch):
                raise UaError(f"the server gave {len(found or ())} answers for {len(batch)} nodes")
            answers += found
        return answers
