"""`ipca project`: place cases on a model. The others are still written when one is refused."""

import atexit
import gc
from argparse import Namespace

from ipca_core.cli import REFUSED
from ipca_core.commands.terminal import say, scratch_study, take_paths
from ipca_core.cytometry.reading.labels import LabelSheet
from ipca_core.errors import InputError, listing
from ipca_core.study.cohort.intake import Intake, with_cases
from ipca_core.study.documents.samples import Sample
from ipca_core.study.documents.study import Study
from ipca_core.study.exports.events import file_names, write_projected
from ipca_core.study.exports.tables import cases_table, write_csv
from ipca_core.study.reference.cases import case_groups, place_case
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
        groups = case_groups(study)
        stems = file_names((study.name_of(cases[0].sample, "Case") for cases in groups), "")
        inputs = {folder.files.original(sample.digest).resolve() for sample in samples}
        if options.write_fcs and inputs & {(options.out / f"{s}.fcs").resolve() for s in stems}:
            raise InputError(
                str(options.out), "the cases would be overwritten", "Use another --out"
            )
        placements = []
        for cases, stem in zip(groups, stems, strict=True):
            try:
                placement = place_case(model, study, cases, folder.files)
            except InputError as error:
                refusals.append(error)
                continue
            placements.append(placement)
            if options.neutral_names:
                say(f"{placement.name} is {listing((case.sample.file for case in cases), 20)}")
            for warning in placement.warnings:
                say(f"Warning: {placement.name}: {warning}")
            print(f"{placement.name}: {placement.verdict}")
            for tube in placement.tubes if options.write_fcs else ():
                (name,) = (
                    file_names([f"{stem} {tube.model.name}"], "")
                    if len(model.tubes) > 1
                    else [stem]
                )
                with replacing(options.out / f"{name}.fcs") as path:
                    write_projected(path, folder.files, tube.case.sample, tube.recipe, tube.scene)
            if options.report:
                from ipca_core.study.exports.case_report import write_case_report

                with replacing(options.out / f"{stem}.pdf") as path:
                    write_case_report(path, placement, folder.files)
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
