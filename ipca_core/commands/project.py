"""`ipca project`: place cases on a model. The others are still written when one is refused."""

import atexit
import gc
from argparse import Namespace
from pathlib import Path

from ipca_core.cli import REFUSED
from ipca_core.commands.terminal import ProgressLines, input_files, say, scratch_study
from ipca_core.errors import InputError, listing
from ipca_core.study.cohort.assembly import take_files
from ipca_core.study.cohort.cases import gate_files_in, sorted_out, with_case_gates, with_cases
from ipca_core.study.cohort.intake import Intake
from ipca_core.study.cohort.paths import refuse_overwriting
from ipca_core.study.documents.study import Study
from ipca_core.study.exports.events import file_names, write_projected
from ipca_core.study.exports.tables import cases_table, write_csv
from ipca_core.study.reference.cases import case_groups, place_case
from ipca_core.study.reference.model import Model, load_model
from ipca_core.study.storage.atomic import replacing


def run(options: Namespace) -> int:
    # Collecting numba's objects at exit takes longer than placing a case.
    atexit.register(gc.freeze)
    model = load_model(options.model, str(options.model))
    with scratch_study(options.out) as folder:
        found, grouped = (
            input_files(options.paths, [options.model, options.out]),
            len(model.tubes) > 1,
        )
        arrivals = take_files(Intake(folder.files), found, ProgressLines(), with_folder=grouped)
        refusals = [arrival for arrival in arrivals if isinstance(arrival, InputError)]
        samples, notices = sorted_out(arrivals, grouped=grouped and len(found) > 1)
        for notice in notices:
            say(f"Warning: {notice}")
        study = Study(name="Cases", neutral_names=options.neutral_names)
        study = with_cases(study, samples, folder.files, grouped=grouped)
        study = with_case_gates(study, gate_files := gate_files_in(arrivals), folder.files)
        if gate_files and not any(case.lab_gates for case in study.cases):
            say(
                f"Warning: {listing(gate_files)}: passed over, with no sample that is one of these."
            )
        groups = case_groups(study)
        stems = file_names((study.name_of(cases[0].sample, "Case") for cases in groups), "")
        refuse_overwriting([*found, options.model], _outputs(options, model, stems))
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
                with replacing(options.out / _fcs_name(model, stem, tube.model.name)) as path:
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


def _fcs_name(model: Model, stem: str, tube: str) -> str:
    return file_names([f"{stem} {tube}"], ".fcs")[0] if len(model.tubes) > 1 else f"{stem}.fcs"


def _outputs(options: Namespace, model: Model, stems: list[str]) -> list[Path]:
    names = ["cases.csv", "populations.csv", *(f"{stem}.pdf" for stem in stems if options.report)]
    if options.write_fcs:
        names += [_fcs_name(model, stem, tube.name) for stem in stems for tube in model.tubes]
    return [options.out / name for name in names]
