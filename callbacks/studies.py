"""Starting an example, sharing a study, and deleting one."""

from dataclasses import replace

from dash import set_props

from callbacks.context import Here, open_study, refresh, user, workspace
from callbacks.runs import start_fit
from callbacks.wiring import Wiring
from ipca_core.study.library.transfers import create_example
from ipca_core.study.storage.runs import FitSettings
from layouts.addresses import Address
from layouts.ids import Id, Pick
from layouts.studies import delete_study_question


def register(wiring: Wiring) -> None:
    wiring.event(Id.SHARED_WITH, share)
    wiring.picks(
        {
            Pick.EXAMPLE: run_example,
            Pick.ASK_TO_DELETE: ask_to_delete,
            Pick.DELETE_STUDY: delete,
            Pick.DISMISS: lambda *_: None,
        }
    )


def run_example(here: Here, kind: str) -> None:
    opened = create_example(workspace(), kind, user())
    start_fit(replace(here, address=Address(opened.id, "results")), FitSettings())


def ask_to_delete(_: Here, study: str) -> None:
    set_props(Id.CONFIRMATION, {"children": delete_study_question(open_study(study))})


def delete(_: Here, study: str) -> None:
    open_study(study).delete()
    refresh()


def share(here: Here, users: list[str]) -> None:
    if sorted(users) != here.opened.shared_with():
        here.opened.share(users)
        refresh()
