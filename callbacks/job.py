"""The background callback. A fresh process imports this module for every fit, so keep it light."""

import os
from pathlib import Path
from typing import Any

from dash import Dash, Input, Output

from ipca_core.study.runs.jobs import work
from layouts.ids import Id


def register(app: Dash, manager: Any) -> None:
    app.callback(
        Output(Id.TICKET_TAKEN, "data"),
        Input(Id.TICKET, "data"),
        background=True,
        manager=manager,
        prevent_initial_call=True,
    )(carry_out_ticket)


def carry_out_ticket(ticket: dict[str, str]) -> str:
    is_brokered = bool(ticket["brokered"])
    if not is_brokered and hasattr(os, "setsid"):
        os.setsid()  # Stopping the web server from its terminal must not stop the fit.
    work(Path(os.environ["IPCA_DATA_DIR"]), ticket["study"], ticket["run"], brokered=is_brokered)
    return ticket["run"]
