"""What to tell a user of any error, in a terminal or on a page. Nothing slow is imported here."""

import errno

from softsense.errors import NO_ROOM, InputError

REFUSED, CRASHED, INTERRUPTED = 2, 3, 130


def explain(error: BaseException) -> tuple[int, str]:
    """The exit code and the message."""
    # pydantic wraps the refusals of a model's own checks. It is not imported: that may be what failed.
    if type(error).__name__ == "ValidationError" and callable(details := getattr(error, "errors", None)):
        error = details()[0].get("ctx", {}).get("error", error)
    if isinstance(error, InputError):
        return REFUSED, f"Error: {error}"
    for cause in _causes(error):
        if isinstance(cause, KeyboardInterrupt):
            return INTERRUPTED, "Interrupted."
        if isinstance(cause, BrokenPipeError):
            return CRASHED, "Error: the program that was reading the output has closed it."
        if isinstance(cause, MemoryError) or getattr(cause, "errno", None) == errno.ENOMEM:
            return REFUSED, (
                "Error: out of memory. Give a longer --every, a shorter --max-lag, fewer tags or a shorter "
                "period, or --stream for Parquet files."
            )
        if getattr(cause, "errno", None) in NO_ROOM or getattr(cause, "sqlite_errorname", None) in (
            "SQLITE_FULL",
            "SQLITE_IOERR_WRITE",
        ):
            return (
                REFUSED,
                f"Error: no room to write ({cause}). Free some space, here or for temporary files.",
            )
    if isinstance(error, OSError) and error.filename is not None:
        return REFUSED, f"Error: {error.filename}: {error.strerror}. Check the path and its permissions."
    import traceback

    trace = "".join(traceback.format_exception(error))
    return CRASHED, f"{trace}softsense broke down. This is a fault of its own, and not an alarm."


def _causes(error: BaseException) -> list[BaseException]:
    """Libraries wrap what they meet in errors of their own."""
    causes = [error]
    while (earlier := causes[-1].__cause__ or causes[-1].__context__) is not None and earlier not in causes:
        causes.append(earlier)
    return causes
