"""`ipca project`: place cases on a model. The others are still written when one is refused."""

import atexit
import gc
from argparse import Namespace

from ipca_core.cli import REFUSED
from ipca_core.commands.terminal import say, scratch_study, take_paths
from ipca_core.cytometry.reading.labels import LabelSheet
from ipca_core.errors import InputError
from ipca_core.study.cohort.intake import Intake, with_cases
from ipca_core.study.documents.samples import Sample
from ipca_core.study.documents.study import Study
from ipca_core.study.exports.events import file_names, write_projected
from ipca_core.study.exports.tables import cases_table, write_csv
from ipca_core.study.reference.cases import place_case
from ipca_core.study.reference.model import load_model
from ipca_core.study.storage.atomic import replacing


def run(options: Namespace) -> int:
    # Collecting numba's objects at exit takes longer than placing a case.
    atexit.register(gc.freeze)
    model = load_model(options.model, str(options.model))
    with scratch_study(options.out) as folder:
        arrivals = take_paths(Intake(folder.files, []), options.paths, [options.model, options.out])
        refusals = [arrival for arrival in arrivals if isinstance(arrival, InputError)]
        samples = [arrival for arrival in arrivals if isinstance(arrival, Sample)]
        for sheet in (arrival for arrival in arrivals if isinstance(arrival, LabelSheet)):
            say(f"Warning: {sheet.name}: passed over, as it is a label sheet and not a case.")
        study = with_cases(Study(name="Cases", neutral_names=options.neutral_names), samples)
        stems = file_names((study.name_of(case.sample, "Case") for case in study.cases), "")
        inputs = {folder.files.original(sample.digest).resolve() for sample in samples}
        if options.write_fcs and inputs & {(options.out / f"{s}.fcs").resolve() for s in stems}:
            raise InputError(
                str(options.out), "the cases would be overwritten", "Use another --out"
            )
        placements = []
        for case, stem in zip(study.cases, stems, strict=True):
            try:
                placement = place_case(model, study, case, folder.files)
            except InputError as error:
                refusals.append(error)
                continue
            placements.append(placement)
            if options.neutral_names:
                say(f"{placement.name} is {case.sample.file}")
            for warning in placement.warnings:
                say(f"Warning: {placement.name}: {warning}")
            print(f"{placement.name}: {placement.verdict}")
            if options.write_fcs:
                with replacing(options.out / f"{stem}.fcs") as path:
                    recipe = model.manifest.recipe
                    write_projected(path, folder.files, case.sample, recipe, placement.scene)
            if options.report:
                from ipca_core.study.exports.reports import write_case_report

                with replacing(options.out / f"{stem}.pdf") as path:
                    write_case_report(path, model, case, placement, folder.files)
        if placements or (options.out / "cases.csv").exists():  # Leave no earlier answers.
            with replacing(options.out / "cases.csv") as path:
                write_csv(path, cases_table(placements))
    if not placements and not refusals:
        raise InputError(
            str(options.paths[0]), "it holds no file of events", "Give the case's file"
        )
    for refusal in refusals:
        say(f"ipca: {refusal}")
    return REFUSED if refusals else 0
