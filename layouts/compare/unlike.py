"""One of the fit's own patients, compared cell by cell with the normal ones."""

from dash import dcc, html

from ipca_core.study.charts.spec import short
from ipca_core.study.findings.result import Result
from ipca_core.study.populations.cohort import patient_unlike_normal
from ipca_core.study.populations.normal import normal_label
from ipca_core.study.storage.files import FileStore
from layouts.addresses import Address
from layouts.compare.overlay import Selected
from layouts.ids import Id
from layouts.parts import Node, box, empty_state, link, notice, select
from layouts.populations import NORMAL_PATIENTS, Shown, normal_select, unlike_normal_cards


def view(address: Address, result: Result, selected: Selected) -> Node:
    scene = result.scene
    if not any(scene.labels):
        text = "Label the normal patients on the Cohort page. Each patient is compared with them."
        return empty_state("This needs labels", text, link("Go to Cohort", address.to("cohort")))
    if not (normal := normal_label(result.study, result.whole.labels)):
        text = "Each patient's cells are then compared with those of the normal patients."
        return empty_state("Which label is normal?", text, normal_select(result))
    patients = {
        sample.id: " · ".join(filter(None, [name, short(label)]))
        for sample, name, label in zip(result.samples, scene.brief_names, scene.labels, strict=True)
    }
    first = result.samples[min(selected, key=lambda index: scene.labels[index] == normal)].id
    choices = box(
        "row",
        select("Patient", Id.UNLIKE_PATIENT, patients, first, searchable=True, w=380),
        normal_select(result),
    )
    found = dcc.Loading(html.Div(id=Id.UNLIKE, className="stack"), delay_show=400)
    return box("stack", choices, found)


def populations_view(result: Result, files: FileStore, patient: str) -> list[Node]:
    shown = shown_patient(result, files, patient)
    return [notice(shown)] if isinstance(shown, str) else unlike_normal_cards([shown])


def shown_patient(result: Result, files: FileStore, patient: str) -> Shown | str:
    found = patient_unlike_normal(result, files, (result.indices([patient]) or [0])[0])
    if isinstance(found, str):
        return found
    return Shown(("patient", patient), found, result.scene, NORMAL_PATIENTS)
