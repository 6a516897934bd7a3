"""`ipca fit`: the dashboard's own steps, on a study that lasts as long as the command."""

from argparse import Namespace
from pathlib import Path

from ipca_core.commands.terminal import ProgressLines, say, scratch_study, take_paths
from ipca_core.cytometry.events import Spillover
from ipca_core.cytometry.panel.names import marker_key
from ipca_core.cytometry.preparing.recipe import Preparation, Recipe
from ipca_core.cytometry.reading.files import Content
from ipca_core.cytometry.reading.labels import LabelSheet
from ipca_core.engine.progress import Progress, Step
from ipca_core.errors import InputError, counted, listing
from ipca_core.limits import FEWEST_CELLS
from ipca_core.study.cohort import edits
from ipca_core.study.cohort.intake import Arrival, Intake, with_arrivals
from ipca_core.study.cohort.matching import matched
from ipca_core.study.documents.study import Study
from ipca_core.study.exports.menu import EXPORTS, standard_files
from ipca_core.study.findings import sentences
from ipca_core.study.findings.result import Result
from ipca_core.study.findings.warnings import data_warnings, fit_warnings
from ipca_core.study.runs import planning
from ipca_core.study.runs.fitting import carry_out
from ipca_core.study.storage.atomic import replacing
from ipca_core.study.storage.files import FileStore
from ipca_core.study.storage.folders import StudyFolder
from ipca_core.study.storage.runs import FitSettings

EXTRAS = {
    "xlsx": "results.xlsx",
    "figures": "figures.zip",
    "report": "report.pdf",
    "fcs": "fcs.zip",
    "archive": "archive.zip",
}


def run(options: Namespace) -> int:
    progress = ProgressLines()
    with scratch_study(options.out) as folder:
        study, recipe = _study(options, folder.files)
        study = _with_tube_and_channels(study, folder.files, options, recipe)
        if options.transform != "auto" or options.cofactor:
            study = edits.with_transform(study, folder.files, options.transform, options.cofactor)
            study = matched(study, folder.files)
        if options.cofactor and options.transform not in ("auto", "asinh"):
            say("Warning: --cofactor is for asinh only, and was ignored.")
        _refuse_overwriting(study, folder.files, options)
        settings = _settings(study, folder.files, options)
        fit = folder.new_run(planning.plan_fit(study, folder.files, settings))
        carry_out(fit, folder.files, progress)
        result = Result(study, fit)
        _write(result, folder, options, progress)
        _report(result, options)
    return 0


def _write(result: Result, folder: StudyFolder, options: Namespace, progress: Progress) -> None:
    extras = [file for key, file in EXTRAS.items() if {key, "all"} & set(options.export)]
    stale = ["held_out.csv"] * (options.out / "held_out.csv").exists()  # Leave no earlier answers.
    wanted = {name: (EXPORTS[name], result) for name in ("model.ipca", *extras, *stale)}
    files = standard_files(result) | wanted
    for done, (name, (export, shown)) in enumerate(files.items(), 1):
        progress(Step("Writing the results", done / len(files)))
        (options.out / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(options.out / name) as path:
            export.write(path, shown, folder)


def _report(result: Result, options: Namespace) -> None:
    states = sorted({state for tube in result.tubes for state in tube.outcome.compensation})
    say(f"Values were {' or '.join(states)}.")
    for warning in (*fit_warnings(result), *data_warnings(result)):
        say(f"Warning: {warning}")
    if {"archive", "all"} & set(options.export):
        say("Warning: archive.zip holds the original files, which can identify patients.")
    if options.neutral_names:
        samples = (sample for tube in result.tubes for sample in tube.samples)
        for sample in sorted(samples, key=lambda sample: sample.number):
            say(f"{result.study.name_of(sample)} is {sample.file}")
    lines = [sentences.overall_sentence(result), *map(sentences.headline, result.tubes)]
    print("\n".join(filter(None, lines)), *[sentences.SIMULATED] * result.is_simulated)


def _study(options: Namespace, files: FileStore) -> tuple[Study, Recipe | None]:
    matrix = None if options.compensation in ("auto", "none") else Path(options.compensation)
    named = {
        Content.LABEL_SHEET: options.labels,
        Content.RECIPE: options.recipe,
        Content.SPILLOVER: matrix,
    }
    intake, given = Intake(files, []), dict[Content, Arrival]()
    for content, path in named.items():
        if path:
            (given[content],) = intake.take(path, str(path.name), move=False, content=content)
            if isinstance(error := given[content], InputError):
                raise error
    found = take_paths(intake, options.paths, [*named.values(), options.projection, options.out])
    # Settings change the result, so here they count only when a flag names them.
    unasked = (Recipe, Spillover, *([LabelSheet] if options.labels else []))
    arrivals = [arrival for arrival in found if not isinstance(arrival, unasked)]
    if any(isinstance(arrival, Recipe | Spillover) for arrival in found):
        say(
            "Warning: a recipe or matrix among the files was ignored. See --recipe, --compensation."
        )
    study = Study(name="IPCA study", neutral_names=options.neutral_names)
    study = with_arrivals(study, [*arrivals, *given.values()])
    if options.label_column and not study.label_sheet:
        raise InputError("--label-column", "there is no label sheet", "Give one with --labels")
    for notice in study.notices:
        say(f"Warning: {notice}")
    if not study.samples:
        cause = "too few patients: no file of events could be read"
        raise InputError(listing(map(str, options.paths)), cause, "Give three or more")
    study = matched(study.changed(label_column=options.label_column), files)
    for notice in study.label_notices:
        say(f"Warning: {notice}")
    if options.labels and not study.label_columns:
        raise InputError(options.labels.name, "it labels no file", "Check the names in it")
    if study.label_sheet and study.label_columns:
        say(f'Labels come from the column "{study.label_columns[0]}" of {study.label_sheet.name}.')
    if options.compensation != "auto":  # The flag wins over a recipe.
        uploaded = given.get(Content.SPILLOVER)
        source = {"source": "uploaded" if uploaded else "none", "uploaded": uploaded}
        study = matched(edits.with_choices(study, compensation=source), files)
    recipe = given.get(Content.RECIPE)
    return study, recipe if isinstance(recipe, Recipe) else None


def _refuse_overwriting(study: Study, files: FileStore, options: Namespace) -> None:
    inputs = [files.original(sample.digest) for sample in study.samples]
    inputs += [Path(options.labels or "."), Path(options.compensation)]
    outputs = {(options.out / name).resolve(): name for name in EXPORTS}
    if clashes := [outputs[path.resolve()] for path in inputs if path.resolve() in outputs]:
        raise InputError(listing(clashes), "a result would overwrite it", "Use another --out")


def _with_tube_and_channels(
    study: Study, files: FileStore, options: Namespace, recipe: Recipe | None
) -> Study:
    if options.tube:
        study = study.changed(active_tube=_tube_index(study, options.tube))
        chosen = set(study.tube.samples)
        study = study.changed(samples=[s.changed(included=s.id in chosen) for s in study.samples])
    if recipe and not options.channels:
        for sample in (sample for sample in study.samples if sample.included):
            Preparation(recipe, files.profile(sample).header, sample.fingerprint, sample.file)
    if options.channels:
        wanted = [name.strip() for name in options.channels.split(",") if name.strip()]
        views = [study.changed(active_tube=index) for index in range(len(study.tubes))]
        views = [study] if options.tube else views
        keys = {c.key for view in views for c in edits.find_channels(view, files, wanted)}
        study = matched(edits.use_only(study, keys), files)
    if len(study.tubes) > 1 and not options.tube:
        small = [s for s in study.samples if files.profile(s).events < FEWEST_CELLS]
        usable = [tube for tube in study.tubes if set(tube.samples) - {s.id for s in small}]
        if len(usable) != 1:
            raise _several_tubes(study)
        strays = listing(s.file for s in small if s.id not in usable[0].samples)
        say(f"Warning: {strays}: passed over, with other columns and too few rows for a patient.")
        study = study.changed(active_tube=study.tubes.index(usable[0]))
    return study


def _tube_index(study: Study, wanted: str) -> int:
    key = marker_key(wanted)
    for spellings in (
        [{marker_key(tube.name)} for tube in study.tubes],
        [{str(number), f"tube{number}"} for number in range(1, len(study.tubes) + 1)],
        [{channel.key for channel in tube.recipe.used} for tube in study.tubes],
    ):
        found = [index for index, own in enumerate(spellings) if key in own]
        if len(found) == 1:
            return found[0]
    raise InputError(f"--tube {wanted}", "it names no single tube", f"Choose from {_tubes(study)}")


def _several_tubes(study: Study) -> InputError:
    common = edits.common_markers(study)
    shared = f'fit the markers in common with --channels "{",".join(common)}"'
    return InputError(
        "These files",
        f"they have different panels{'' if common else ' and no marker in common'}:"
        f" {_tubes(study)}",
        f"Choose one with --tube NAME, or {shared if common else 'correct the marker names'}",
    )


def _tubes(study: Study) -> str:
    return "; ".join(
        f'"{tube.name}" ({counted(len(tube.samples), "file")}, such as'
        f" {study.samples_of(tube)[0].file}: {listing(tube.recipe.markers, 16)})"
        for tube in study.tubes[:8]
    )


def _settings(study: Study, files: FileStore, options: Namespace) -> FitSettings:
    settings = FitSettings(
        dimensions=options.dims,
        divergence=options.divergence,
        optimizer=options.optimizer,
        step_size=options.step_size,
        seed=options.seed,
        weighting=options.weighting,
        within=options.within,
    )
    if options.guided:
        settings = planning.guided_by(study.visits, settings)
    if not options.projection:
        return settings
    name = options.projection.name
    projection = planning.projection_for(study, files, options.projection, name)
    if (fault := planning.orthonormality_fault(projection)) and not options.orthonormalize:
        raise InputError(name, fault, "Add --orthonormalize to use that one")
    return planning.applying(projection, settings)
