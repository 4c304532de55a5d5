"""Commands on a user's own files."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import softsense
from softsense.cli.flags import Flags
from softsense.cli.output import Cluster, Json, show

Files = Annotated[list[Path], Argument(metavar="HISTORY...", help="Historian exports.")]
History = Annotated[list[Path], Argument(metavar="HISTORY...", help="Historian exports, or folders of them.")]
Stream = Annotated[
    bool | None,
    Option("--stream/--no-stream", help="Read Parquet files in parts. By default, only large ones."),
]
Model = Annotated[
    str, Argument(metavar="MODEL", help="A sensor's folder, NAME@ALIAS or models:/NAME/VERSION.")
]
OutTable = Annotated[Path, Option(metavar="TABLE", help="Where to write: .csv or .parquet.")]
Lab = Annotated[Path | None, Option(metavar="FILE", help="Lab results by sample time: a file or a folder.")]
LabOptions = Annotated[
    list[str] | None,
    Option("--lab-option", metavar="KEY=VALUE", help="A reading option for the lab file alone. Repeatable."),
]
Reading = Annotated[Any, Flags("softsense.data.reading:ReadOptions")]
Cleaning = Annotated[Any, Flags("softsense.data.cleaning.rules:Cleaning")]
Fitting = Annotated[Any, Flags("softsense.models.options:FitOptions")]


def pull(
    *,
    source: Annotated[Path, Argument(metavar="SOURCE.yaml", help="Where the records are: sql, opcua or pi.")],
    start: Annotated[
        str | None, Option("--from", metavar="TIME", help="The first time. A folder remembers it.")
    ] = None,
    end: Annotated[
        str | None, Option("--to", metavar="TIME", help="The time to stop before. Default: now.")
    ] = None,
    out: Annotated[
        Path,
        Option(metavar="TABLE|FOLDER", help="A .csv or .parquet file, or a folder that each pull adds to."),
    ],
    as_json: Json = False,
    reading: Reading,
) -> None:
    """Fetch history or lab results from a database or a historian."""
    from softsense.cli.targets import check_file
    from softsense.pipelines.front_door import pulling

    check_file(out, [source])
    show(pulling.pull_into(source, start, end, reading, out), as_json=as_json)


def ingest(
    *,
    files: Files,
    out: OutTable,
    clean: Annotated[bool, Option("--clean", help="Also blank frozen values and spikes.")] = False,
    as_json: Json = False,
    reading: Reading,
    cleaning: Cleaning,
) -> None:
    """Read exports into one checked table, and say what is in them."""
    from softsense.cli.targets import check_file
    from softsense.pipelines.front_door import reading as command

    check_file(out, files)
    show(command.ingest(files, reading, cleaning, clean, out), as_json=as_json)


def fit(
    *,
    files: History,
    target: Annotated[str, Option(metavar="TAG", help="What to estimate: a column of HISTORY or of --lab.")],
    out: Annotated[Path, Option(metavar="MODEL", help="The folder to save the sensor in.")],
    lab: Lab = None,
    lab_delay: Annotated[str | None, Option(metavar="8|90min", help="How long a result takes.")] = None,
    lab_window: Annotated[
        str | None, Option(metavar="8h", help="How long a composite sample collects.")
    ] = None,
    lab_options: LabOptions = None,
    holdout: Annotated[
        float, Option(metavar="SHARE", min=0, max=0.9, help="The last share of the time, to score on.")
    ] = 0.3,
    name: Annotated[
        str | None,
        Option("--name", metavar="NAME", help="The name to register under; by default the folder's."),
    ] = None,
    track: Annotated[bool, Option(help="Log and register the model in MLflow.")] = True,
    leaderboard: Annotated[
        bool, Option("--leaderboard", help="List every model tried, and the error by the number of terms.")
    ] = False,
    stream: Stream = None,
    cluster: Cluster = None,
    as_json: Json = False,
    fitting: Fitting,
    reading: Reading,
) -> None:
    """Fit a sensor, score it on held-out time, and register it."""
    from softsense.cli.tracker import tracker
    from softsense.progress import part, working

    with tracker(out, name, wanted=track) as register, working(f"Fitting {target}"):
        with part(0.03, "Starting"):
            from softsense.cli.targets import check_model_folder
            from softsense.data.sources import as_keywords
            from softsense.pipelines.front_door import fitting as command

        check_model_folder(out, [*files, lab])
        options = reading.model_dump(exclude_unset=True) | {"sampled": (*reading.sampled, target)}
        stream = True if cluster and stream is None else stream
        with part(0.02):
            data = softsense.read(
                files, lab=lab, lab_options=as_keywords(lab_options), stream=stream, **options
            )
        asked: dict[str, Any] = {
            "holdout": holdout,
            "cluster": cluster,
            "lab_delay": lab_delay,
            "lab_window": lab_window,
        }
        with part(0.75 if track else 0.85):
            found = softsense.fit(data, target, **asked, **dict(fitting))
        with part(0.1):
            found.save(out)
        with part(0.1, "Registering in MLflow" if track else ""):
            registered = register()
    show(command.saved_summary(found, out, files, lab, leaderboard), *registered, as_json=as_json)


def identify(
    *,
    files: History,
    moves: Annotated[list[str], Option("--move", metavar="TAG", help="A tag that is set. Repeatable.")],
    outputs: Annotated[
        list[str], Option("--output", metavar="TAG", help="A tag or lab test that answers. Repeatable.")
    ],
    out: Annotated[Path, Option(metavar="PLANT.yaml", help="Where to write. A page goes beside it.")],
    disturbances: Annotated[
        list[str] | None, Option("--disturbance", metavar="TAG", help="A measured upset. Repeatable.")
    ] = None,
    lab: Lab = None,
    lab_options: LabOptions = None,
    as_json: Json = False,
    reading: Reading,
    cleaning: Cleaning,
) -> None:
    """Find gains, lags and dead times from history or step tests."""
    from softsense.cli.targets import check_file
    from softsense.data.sources import Sources
    from softsense.pipelines.front_door import identifying

    for written in (out, out.with_suffix(".html")):
        check_file(written, [*files, lab])
    sources = Sources.from_flags(files, lab, reading, lab_options)
    show(identifying.identify(sources, cleaning, moves, disturbances or [], outputs, out), as_json=as_json)


def predict(
    *,
    model: Model,
    files: History,
    out: OutTable,
    lab: Lab = None,
    lab_options: LabOptions = None,
    contributions: Annotated[
        bool, Option("--contributions", help="Add each tag's part of T2 and SPE.")
    ] = False,
    spec: Annotated[
        str | None, Option(metavar="LOW..HIGH", help="Limits for the column off_spec, in place of the fit's.")
    ] = None,
    stream: Stream = None,
    as_json: Json = False,
    reading: Reading,
) -> None:
    """Write an estimate and its status for every row of a history."""
    from softsense.cli.targets import check_file
    from softsense.data.sources import Sources
    from softsense.pipelines.front_door import predicting

    check_file(out, [*files, lab], model)
    sources = Sources.from_flags(files, lab, reading, lab_options)
    show(
        predicting.predict(softsense.load(model), sources, out, contributions, stream, spec), as_json=as_json
    )
