"""The `wythe` command. Each command imports its work when called, so that --help is quick."""

import atexit
import gc
import os
import sys
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

import wythe
from wythe._core.warnings import PACKAGE_FOLDER, as_line, warn
from wythe.studies.commands.warm_up import announce_compiling
from wythe.studies.files.catalogue import packaged_file, packaged_names

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Folder = Annotated[
    Path | None,
    Option("--out", help="The folder for the results; NAME-results by default.", metavar="DIR"),
]
Force = Annotated[bool, Option("--force", help="Replace an earlier result.")]
Seed = Annotated[int | None, Option(help="The random seed; by default the study's.", min=0)]
Study = Annotated[str, Argument(help="A study file, or the name of a packaged study.")]
Table = Annotated[Path, Argument(help="A CSV or other text table, or an xlsx, xls or ods file.")]
Sheet = Annotated[
    str | None, Option(help="The sheet to read: its name, or its position counted from 0.")
]
Header = Annotated[
    str | None,
    Option(
        help="The row that holds the column names, counted from 1; None if there are no names.",
        metavar="ROW",
    ),
]
Footer = Annotated[
    str | None, Option(help="The number of rows to skip at the end of the table.", metavar="ROWS")
]
Delimiter = Annotated[str | None, Option(help="The column separator, such as ; or tab.")]
Decimal = Annotated[str | None, Option(help="The decimal mark: a point (.) or a comma (,).")]
Encoding = Annotated[str | None, Option(help="The file's text encoding, such as cp1252.")]
Responses = Annotated[
    list[str],
    Option(
        "--response",
        help="The column that holds the model's output. Repeat the option for several outputs.",
        metavar="COLUMN",
    ),
]
InputColumns = Annotated[
    list[str] | None,
    Option(
        "--input",
        help="A column that holds an input. Repeat the option for each input. By default, the "
        "inputs are recognised from the table.",
        metavar="COLUMN",
    ),
]
InputsFile = Annotated[
    str | None,
    Option(
        help="A study file that gives the inputs' distributions. Without it, they are fitted to "
        "the table.",
        metavar="FILE",
    ),
]
Groups = Annotated[
    list[str] | None,
    Option(
        "--groups",
        help="A column that names each row's test series or group. Cross-validation then leaves "
        "out whole groups.",
        metavar="COLUMN",
    ),
]
Failed = Annotated[
    list[str] | None,
    Option(
        "--failed",
        help="A number or word that marks a run with no result, such as -1 or crashed. Those rows "
        "are left out. Repeat the option for several.",
        metavar="CODE",
    ),
]
LimitState = Annotated[
    str | None,
    Option(
        help="A limit state, such as 'capacity - 120'. Failure is a value of zero or less.",
        metavar="FORMULA",
    ),
]


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"wythe {wythe.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Surrogate modelling, sensitivity and reliability analysis, and checks of masonry walls.

    Start with `wythe demo`. `wythe COMMAND --help` explains each command.
    """


@app.command()
def demo(out: Folder = None, seed: Seed = None, force: Force = False) -> None:
    """Run an example study of a slender masonry wall.

    It runs a finite element model, fits a surrogate, ranks the inputs by their Sobol' indices,
    finds the reliability index β, and writes a report.
    """
    _publish(
        lambda: wythe.run_study(packaged_file("demo"), **_given(seed=seed)), out, "demo", force
    )


@app.command(epilog=f"Packaged studies: {', '.join(packaged_names())}")
def new(
    name: Annotated[str, Argument(help="One of the packaged studies listed below.")],
    out: Annotated[Path | None, Option(help="The file to write; NAME.toml by default.")] = None,
    force: Force = False,
) -> None:
    """Copy a packaged study to a file that you can edit."""
    from wythe._core.files import write_atomically

    source = packaged_file(name.removesuffix(".toml"))
    target = out or Path(source.name)
    if target.is_dir():
        target /= source.name
    copies = {target: source}
    if (table := source.with_suffix(".csv")).exists():
        copies[target.parent / table.name] = table
    for path in copies:
        _claim(path, force)
    for path, original in copies.items():
        write_atomically(path, original.read_bytes())
        typer.echo(f"Wrote {path}")


@app.command()
def run(
    study: Study,
    out: Folder = None,
    seed: Seed = None,
    workers: Annotated[
        int | None,
        Option(help="The number of processes that run the model; -1 for one on each core."),
    ] = None,
    scheduler: Annotated[
        str | None,
        Option(help="Run the model on a Dask cluster, through this scheduler.", metavar="ADDRESS"),
    ] = None,
    retry_failed: Annotated[
        bool, Option("--retry-failed", help="Repeat the model runs that gave no result last time.")
    ] = False,
    force: Force = False,
) -> None:
    """Run a study file and write its report.

    The results are report.html, results.json and CSV tables. If the study names a Python function
    or a command, that code is run, so read a file from someone else before you run it.
    """
    runs = _given(workers=workers, scheduler=scheduler, retry_failed=retry_failed or None)
    changes = _given(seed=seed, runs=runs or None)
    _publish(lambda: wythe.run_study(study, **changes), out, Path(study).stem, force)


@app.command()
def check(
    table: Table,
    code: Annotated[
        str | None,
        Option(help="The design code for rows that name none: tms_402, csa_s304 or en_1996."),
    ] = None,
    units: Annotated[
        str | None, Option(help="The units of the calculation sheets: SI (the default) or US.")
    ] = None,
    reliability: Annotated[bool, Option(help="Also find each wall's reliability index β.")] = False,
    lightest: Annotated[
        bool, Option("--lightest", help="Also find the lightest bars and grouting that pass.")
    ] = False,
    job: Annotated[str | None, Option(help="The job's name, printed on each sheet.")] = None,
    author: Annotated[str | None, Option(help="The author's name, printed on each sheet.")] = None,
    checker: Annotated[
        str | None, Option(help="The checker's name, printed on each sheet.")
    ] = None,
    out: Folder = None,
    seed: Seed = None,
    sheet: Sheet = None,
    header: Header = None,
    footer: Footer = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    force: Force = False,
    scheduler: Annotated[
        str | None,
        Option(help="Check the walls on the Dask cluster of this scheduler.", metavar="ADDRESS"),
    ] = None,
) -> None:
    """Check a table of walls against a design code.

    Each row is one wall, and gets its own calculation sheet. `wythe new building` writes an
    example table.
    """
    from wythe.tables.options import OPTION_NAMES, as_flag, options_spelled

    flags = zip(OPTION_NAMES, (sheet, header, footer, delimiter, decimal, encoding), strict=True)
    study = _given(kind="building", title=table.stem, table=table, reading=_given(**dict(flags)))
    study |= _given(code=code, units=units, reliability=reliability, lightest=lightest, seed=seed)
    study |= _given(job=job, author=author, checker=checker)
    study |= {"runs": {"scheduler": scheduler}} if scheduler else {}
    with options_spelled(as_flag):
        _publish(lambda: wythe.run_study(study), out, table.stem, force)


@app.command()
def sample(
    study: Study,
    out: Annotated[Path, Option(help="The CSV file to write.")] = Path("design.csv"),
    n: Annotated[
        int | None,
        Option("--n", "-n", help="The number of runs; by default the study's, or 100.", min=1),
    ] = None,
    method: Annotated[
        str | None,
        Option(
            help="lhs (Latin hypercube), sobol (Sobol' sequence), random, or placed (the first "
            "batch of a sequential design). By default the study's, or lhs."
        ),
    ] = None,
    seed: Seed = None,
    force: Force = False,
) -> None:
    """Write a table of input values for your own solver to run."""
    from wythe.studies.commands.tables import design_table

    _publish_table(lambda: design_table(study, n, method, seed), out, force)


@app.command()
def fit(
    table: Table,
    response: Responses,
    inputs: InputColumns = None,
    study: InputsFile = None,
    groups: Groups = None,
    test: Annotated[
        Path | None,
        Option(help="A second table of runs, used only to measure the error.", metavar="TABLE"),
    ] = None,
    failed: Failed = None,
    limit_state: LimitState = None,
    target_beta: Annotated[
        float | None, Option(help="The target reliability index β. It needs a limit state.")
    ] = None,
    out: Folder = None,
    seed: Annotated[int, Option(help="The random seed.", min=0)] = 1,
    sheet: Sheet = None,
    header: Header = None,
    footer: Footer = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    force: Force = False,
    dependence: Annotated[
        str | None,
        Option(
            help="The dependence to fit between the inputs: auto (the default) finds a copula, "
            "gaussian fits a Gaussian copula, and none takes them as independent."
        ),
    ] = None,
) -> None:
    """Fit surrogates to a table of runs, and rank its inputs.

    It compares a polynomial chaos expansion, Kriging and PC-Kriging, and saves the best as
    surrogate.wythe. With a limit state, it also finds the reliability index β.
    """
    from wythe.studies.commands.table_study import fit_report

    reading = _reading(sheet, header, footer, delimiter, decimal, encoding)
    model = _given(table=table, response=response, columns=inputs, reading=reading)
    model |= _given(groups=groups, test=test, failed=failed, dependence=dependence)
    _publish(
        lambda: fit_report(model, study, limit_state, target_beta, seed), out, table.stem, force
    )


@app.command("next")
def next_runs(
    table: Table,
    response: Responses,
    study: InputsFile = None,
    n: Annotated[int, Option("--n", "-n", help="The number of new runs.", min=1)] = 10,
    aim: Annotated[
        Literal["accuracy", "failure"] | None,
        Option(
            help="Where the surrogate should improve: everywhere (accuracy), or near the limit "
            "state (failure). The default is failure if you give --limit-state."
        ),
    ] = None,
    limit_state: LimitState = None,
    inputs: InputColumns = None,
    failed: Failed = None,
    out: Annotated[Path, Option(help="The CSV file to write.")] = Path("next.csv"),
    seed: Annotated[int, Option(help="The random seed.", min=0)] = 1,
    sheet: Sheet = None,
    header: Header = None,
    footer: Footer = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    force: Force = False,
) -> None:
    """Propose the next runs, from a table of the runs so far."""
    from wythe.studies.commands.tables import next_table

    reading = _reading(sheet, header, footer, delimiter, decimal, encoding)
    model = _given(table=table, response=response, columns=inputs, failed=failed, reading=reading)
    _publish_table(lambda: next_table(model, study, limit_state, aim, n, seed), out, force)


@app.command()
def predict(
    model: Annotated[
        Path, Argument(help="A .wythe file saved by `wythe fit` or `wythe model-error`.")
    ],
    table: Table,
    out: Annotated[Path, Option(help="The CSV file to write.")] = Path("predictions.csv"),
    sheet: Sheet = None,
    header: Header = None,
    footer: Footer = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    force: Force = False,
) -> None:
    """Add a surrogate's predictions and standard errors to a table."""
    from wythe.studies.commands.tables import predictions

    reading = _reading(sheet, header, footer, delimiter, decimal, encoding)
    _publish_table(lambda: predictions(model, table, reading), out, force)


@app.command()
def model_error(
    table: Table,
    test: Annotated[str, Option(help="The column of test results.", metavar="COLUMN")],
    prediction: Annotated[str, Option(help="The column of predictions.", metavar="COLUMN")],
    features: Annotated[
        list[str] | None,
        Option(
            "--feature",
            help="A column that the model error may depend on. Repeat the option for several.",
            metavar="COLUMN",
        ),
    ] = None,
    groups: Groups = None,
    failed: Failed = None,
    out: Folder = None,
    sheet: Sheet = None,
    header: Header = None,
    footer: Footer = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    force: Force = False,
) -> None:
    """Compare a model's predictions with test results.

    It reports the bias, CoV and trends of the ratio test / prediction. It also saves
    corrector.wythe, a regression that predicts this ratio from the features.
    """
    from wythe.studies.commands.model_error import model_error_report

    reading = _reading(sheet, header, footer, delimiter, decimal, encoding)
    model = _given(table=table, response=[test, prediction], columns=features, reading=reading)
    model |= _given(groups=groups, failed=failed)
    _publish(lambda: model_error_report(model), out, f"{table.stem}-error", force)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _reading(*values: Any) -> Any:
    from wythe.studies.analysis.schema import ReadingSection
    from wythe.tables.options import OPTION_NAMES

    return ReadingSection.from_flags(_given(**dict(zip(OPTION_NAMES, values, strict=True))))


def _claim(path: Path, force: bool) -> None:
    if path.exists() and not force:
        raise FileExistsError(
            f"{path} exists. Choose another with --out, or replace it with --force."
        )
    path.parent.mkdir(parents=True, exist_ok=True)


def _publish_table(make: Callable[[], Any], path: Path, force: bool) -> None:
    from wythe.studies.report.output_folder import check_free
    from wythe.tables import write_table

    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise ValueError(f"wythe writes tables as CSV, which Excel opens: use {path.stem}.csv")
    _claim(path, force)
    check_free(path.parent, (), overwrite=True)
    table = make()
    write_table(table, path)
    typer.echo(f"Wrote {len(table):,} rows to {path}")


def _publish(make: Callable[[], Any], out: Path | None, name: str, force: bool) -> None:
    from wythe.studies.report.output_folder import check_free, spare_folder

    folder = out or Path(f"{name}-results")
    check_free(folder, overwrite=force)
    report = make()
    typer.echo(report)
    try:
        page = report.save(folder, overwrite=force)
    except FileExistsError as error:
        # Only now are all the file names known, and the work must not be lost over one.
        page = report.save(spare_folder(folder))
        warn("folder-taken", f"{error} This result went to {page.parent}.")
    typer.echo(f"\nReport: {page}")


def _describe(error: BaseException) -> str:
    """The cause in plain words. A fault in the user's own code keeps its file and line."""
    text = "\n".join([str(error), *getattr(error, "__notes__", ())])
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return f"the computer ran out of memory. Use fewer runs or samples. {text}"
    place = traceback.extract_tb(error.__traceback__)[-1]
    ours = Path(place.filename).is_relative_to(PACKAGE_FOLDER)
    if ours and isinstance(error, ValueError | TypeError | OSError):
        return text
    return (
        f"{type(error).__name__}: {text} ({place.filename}, line {place.lineno}). "
        "Set WYTHE_DEBUG=1 to see the traceback."
    )


def main() -> None:
    os.environ["MPLBACKEND"] = "Agg"
    warnings.formatwarning = lambda message, *_, **__: f"{as_line(message)}\n"  # type: ignore[assignment]
    for stream in (sys.stdout, sys.stderr):
        # A Windows code page has no β.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # The libraries leave many lasting objects. Scanning them, on the way and at exit, would take
    # a fifth of the demo's time.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    announce_compiling()
    try:
        app(prog_name="wythe")
    except Exception as error:
        if os.environ.get("WYTHE_DEBUG"):
            raise
        typer.echo(f"Error: {_describe(error)}", err=True)
        sys.exit(1)
