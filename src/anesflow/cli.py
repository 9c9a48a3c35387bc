"""The command line. Commands import their work when called, so that each starts quickly."""

import sys
from io import TextIOWrapper
from pathlib import Path
from typing import Annotated

import typer

from anesflow import __version__, load_model
from anesflow.errors import exit_on_user_error

app = typer.Typer(
    help="From BIDS anaesthesia EEG to trained folds, ANOVA and a report. For research only.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Config = Annotated[
    Path | None,
    typer.Option(help="The study file. By default config.yaml here or, without one, the demo."),
]


Model = Annotated[
    str, typer.Argument(metavar="MODEL", help="`depth`, or a folder results/models/NAME.")
]
Rename = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=CHANNEL", help="Which of the model's channels one is. Repeatable."),
]
Gain = Annotated[float | None, typer.Option(help="Multiplies the signal, to correct its unit.")]
TrustCode = Annotated[
    bool, typer.Option("--trust-code", help="Run the code that the model's maker wrote.")
]
LineFreq = Annotated[float | None, typer.Option(min=0, help="In Hz; 0 for no notch.")]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"anesflow {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Holds the options that belong to no command."""


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def run(
    context: typer.Context,
    config: Config = None,
    cores: Annotated[str | None, typer.Option(help="How many to use. By default all.")] = None,
) -> None:
    """Run a study. Other options and targets go to Snakemake."""
    from anesflow.commands.run import run

    run(config, cores, context.args)


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def doctor(
    context: typer.Context,
    minutes: Annotated[float, typer.Option(min=0.01, max=10080, help="Until it gives up.")] = 20,
) -> None:
    """Try a tiny job of each kind. Takes the options of `run`, such as --profile slurm."""
    from anesflow.commands.doctor import doctor

    doctor(context.args, minutes)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")] = Path(),
    dataset: Annotated[
        Path | None, typer.Option("--from", metavar="BIDS_DIR", help="Draft it for this dataset.")
    ] = None,
) -> None:
    """Write a commented study folder to start from."""
    from anesflow.commands.init import init

    init(folder, dataset)


@app.command()
def check(
    path: Annotated[Path | None, typer.Argument(metavar="[BIDS_DIR]")] = None, config: Config = None
) -> None:
    """Validate the study file and its data, or list what a BIDS folder offers."""
    from anesflow.commands.check import check
    from anesflow.commands.discover import describe_dataset
    from anesflow.locate import bare_dataset, open_study

    if dataset := bare_dataset(config or path):
        describe_dataset(dataset)
    else:
        check(open_study(config or path))


@app.command("import")
def import_(
    kind: Annotated[
        str, typer.Argument(help="bis, sedline, table, cambridge, figshare-bis or vitaldb.")
    ],
    source: Annotated[Path, typer.Argument(help="A monitor's export, the table, or the download.")],
    target: Annotated[Path, typer.Argument(help="A new folder.")],
) -> None:
    """Write a BIDS dataset from files on disk."""
    from anesflow.commands.importing import import_dataset

    import_dataset(kind, source, target)


@app.command()
def plan(config: Config = None) -> None:
    """Say which folds would be trained, why, and how long that might take."""
    from anesflow.locate import open_study
    from anesflow.plan.build import build_plan
    from anesflow.plan.explain import describe

    planned = build_plan(open_study(config))
    for warning in planned.warnings:
        print(f"Warning: {warning}")
    print(describe(planned))


@app.command()
def clean(
    config: Config = None,
    delete: Annotated[bool, typer.Option("--delete", help="Delete what is listed.")] = False,
) -> None:
    """List the results that the study file no longer needs."""
    from anesflow.commands.clean import clean
    from anesflow.locate import open_study

    clean(open_study(config), delete)


@app.command()
def predict(
    model: Model,
    recording: Annotated[Path, typer.Argument(metavar="RECORDING", help="In BIDS or not.")],
    out: Annotated[Path, typer.Option(metavar="F.tsv", help="The table: a row per window.")],
    figure: Annotated[Path | None, typer.Option(help="By default F.png, beside the table.")] = None,
    rename: Rename = None,
    gain: Gain = None,
    line_freq: LineFreq = None,
    trust_code: TrustCode = False,
) -> None:
    """Apply an exported model to a recording. For research only."""
    from anesflow.commands.predict import predict, reading_of

    predict(
        load_model(model, trust_code=trust_code),
        recording,
        out,
        figure,
        reading_of(rename or [], gain, line_freq),
    )


@app.command()
def indices(
    recording: Annotated[Path, typer.Argument(metavar="RECORDING", help="In BIDS or not.")],
    out: Annotated[Path, typer.Option(metavar="F.tsv", help="A row per window and channel.")],
    every: Annotated[float, typer.Option(min=0.5, max=3600, help="Seconds between rows.")] = 5,
    suppression_limit: Annotated[
        float, typer.Option(min=0.1, max=1000, help="Suppressed EEG stays within ± so many µV.")
    ] = 5,
    low_pass: Annotated[
        float | None, typer.Option(min=1, help="The recording's, in Hz, if it does not say.")
    ] = None,
    rename: Rename = None,
    gain: Gain = None,
    line_freq: LineFreq = None,
) -> None:
    """Compute the standard measures of depth for a recording. For research only."""
    from anesflow.commands.indices import indices
    from anesflow.commands.predict import reading_of
    from anesflow.use.indices import Measuring

    reading = reading_of(rename or [], gain, line_freq)
    indices(recording, out, reading, Measuring(every, suppression_limit, low_pass))


@app.command()
def monitor(
    model: Model,
    stream: Annotated[str | None, typer.Option(metavar="NAME", help="An LSL stream.")] = None,
    source: Annotated[
        str | None, typer.Option(help="Among streams of one name: a source ID, host or uid.")
    ] = None,
    replay: Annotated[Path | None, typer.Option(metavar="FILE", help="A recording.")] = None,
    log: Annotated[
        Path | None, typer.Option("--log", "--out", help="By default monitor-DATE-TIME.tsv.")
    ] = None,
    every: Annotated[
        float | None, typer.Option(min=0.01, max=3600, help="Seconds between values.")
    ] = None,
    duration: Annotated[float | None, typer.Option(min=0, help="Seconds until it stops.")] = None,
    speed: Annotated[float, typer.Option(min=0, help="Of a replay; 0 is as fast as it can.")] = 1,
    wait: Annotated[float, typer.Option(min=0.1, help="Seconds to look for the stream.")] = 15,
    rename: Rename = None,
    gain: Gain = None,
    line_freq: LineFreq = None,
    trust_code: TrustCode = False,
) -> None:
    """Show and log an exported model's index of live EEG. For research only."""
    from anesflow.commands.monitor import monitor
    from anesflow.commands.predict import reading_of

    reading = reading_of(rename or [], gain, line_freq)
    monitor(
        load_model(model, trust_code=trust_code),
        stream,
        replay,
        log,
        reading,
        every=every,
        duration=duration,
        speed=speed,
        wait=wait,
        source=source,
    )


def main() -> None:
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with exit_on_user_error():
        app()
