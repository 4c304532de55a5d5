"""What went wrong in MLflow, as its cause and a remedy that loses nothing."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from textwrap import shorten

import mlflow
from alembic.util import CommandError
from mlflow.exceptions import MlflowException
from sqlalchemy.exc import SQLAlchemyError

from softsense.errors import InputError, Unreachable

FAILURES = (MlflowException, SQLAlchemyError, CommandError)
_PASSING = ("INTERNAL_ERROR", "TEMPORARILY_UNAVAILABLE", "REQUEST_LIMIT_EXCEEDED")
_SCHEMA = re.compile(r"(?:found version |locate revision identified by ')(\w+)")
_MIGRATIONS = Path(mlflow.__file__).parent / "store" / "db_migrations" / "versions"


def explained(error: Exception, uri: str, variable: str | None) -> InputError:
    """`variable` is the one that named the store, unless it is the project's own."""
    shown, cause = _without_secrets(uri), _without_secrets(str(getattr(error, "orig", None) or error))
    if schema := _SCHEMA.search(cause):
        here = f"MLflow {mlflow.__version__}, which is installed here"
        if any(_MIGRATIONS.glob(f"{schema[1]}*")):
            return InputError(
                f"The store at {shown} is from an older MLflow than {here}. Nothing is lost. "
                f'Make a copy of it, and run `mlflow db upgrade "{shown}"`.'
            )
        return InputError(
            f"A newer MLflow has migrated the store at {shown}, so {here}, cannot read it. Nothing is lost. "
            "Leave the store as it is, and run `pip install --upgrade mlflow`."
        )
    cause = "it does not answer" if "Max retries exceeded" in cause else shorten(cause, 300, placeholder="")
    said = f"Cannot use the MLflow store at {shown}: {cause.rstrip('.')}."
    if "not a database" in cause or "malformed" in cause:
        return InputError(f"{said} Restore a copy of that file: it is the only record of its runs.")
    if getattr(error, "error_code", _PASSING[0]) not in _PASSING:
        return InputError(f"{said} Check {variable}." if variable else said)
    own = "Check that its disk is not full, that you may write there, and that no other program holds it"
    return Unreachable(f"{said} {f'Check {variable}, and that its server runs' if variable else own}.")


@contextmanager
def ignoring(code: str) -> Iterator[None]:
    try:
        yield
    except MlflowException as error:
        if error.error_code != code:
            raise


def _without_secrets(text: str) -> str:
    return re.sub(r"//[^/\s]+@", "//", text)
