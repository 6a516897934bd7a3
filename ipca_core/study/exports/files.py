"""`files.csv`: what became of every file."""

from ipca_core.study.cohort import roles
from ipca_core.study.cohort.overview import file_rows, neutral_rows
from ipca_core.study.findings.result import Result

COLUMNS = ("file", "role", "patient", "tube", "note")


def files_table(result: Result) -> list[tuple[str, ...]]:
    """A file with several samples has a row for each."""
    study = result.study
    fitted = {sample.id for tube in result.tubes for sample in tube.samples}
    rows = [row for row in file_rows(study) if not row.note.endswith(roles.SPLIT)]
    shown = neutral_rows(rows) if study.neutral_names else [(row.file, row.note) for row in rows]
    table: list[tuple[str, ...]] = [COLUMNS]
    for row, (file, note) in zip(rows, shown, strict=True):
        notes = [note, f"Shown as {row.alias}." * (row.alias != row.patient)]
        if row.role == "patient" and row.id not in fitted:
            notes = [note, "Not in this fit."]
        table.append((file, row.role, row.patient, row.tube, " ".join(filter(None, notes))))
    return table
