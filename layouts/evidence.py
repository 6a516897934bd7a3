"""The Evidence page: four questions, each answered by a sentence and a picture."""

from collections.abc import Sequence

from dash import html

from ipca_core.study.charts import evidence as charts
from ipca_core.study.charts import maps
from ipca_core.study.findings import labels, sentences, verdicts
from ipca_core.study.findings.batches import batches
from ipca_core.study.findings.result import Result
from ipca_core.study.runs.columns import columns_of
from ipca_core.study.runs.outcome import SlowEvidence
from ipca_core.study.storage.runs import Run
from layouts.addresses import Address
from layouts.figures import Figure, figure
from layouts.ids import Id
from layouts.parts import Node, box, button, chart_card, graph, notice, plot_card, select
from layouts.run import job_progress, run_notices, run_toolbar

PENDING = "Still being worked out."


def evidence_page(address: Address, result: Result, runs: Sequence[Run]) -> Node:
    status = result.run.status()
    slow, job = result.slow_evidence, None
    if slow is None and status.is_active:
        job = box("card", *job_progress())
    elif slow is None:
        job = notice(
            f"The slower answers were not finished. {status.message}", button("Retry", Id.RETRY)
        )
    title = html.H1("How far can this fit be trusted?", className="headline")
    questions = box(
        "evidence",
        _labels(result),
        _batches(result),
        _simpler_views(result, slow),
        _markers(result, slow),
    )
    return box(
        "stack", run_toolbar(address, result, runs, title), run_notices(result), job, questions
    )


def batch_map(result: Result, column: str) -> Figure:
    values = (
        columns_of(result.whole.visits).get(column.removeprefix("column:"))
        if column != "label"
        else None
    )
    return figure(
        maps.patient_maps(result, {}, charts.colour_groups(values) if values else None)[0]
    )


def _question(title: str, answer: str, *pictures: Node, alarming: bool = False) -> Node:
    said = html.P(answer, className="answer alarming" if alarming else "answer")
    return html.Section(
        [html.H2(title), said, box("pictures", *pictures)], className="card question"
    )


def _simpler_views(result: Result, slow: SlowEvidence | None) -> Node:
    view = f"the view of {result.tube.title}" if len(result.tubes) > 1 else "this view"
    title = f"Is {view} better than the simple ones?"
    if not result.patients_differ:
        return _question(title, sentences.NO_DIFFERENCE, alarming=True)
    answer = sentences.views_sentence(slow) if slow else PENDING
    return _question(
        title,
        f"{answer} {sentences.fidelity_sentence(result)}",
        chart_card(charts.views_chart(slow)) if slow else None,
        chart_card(charts.fidelity_chart(result)),
    )


def _labels(result: Result) -> Node:
    whole = result.whole
    return _question(
        "Do the labels separate?",
        f"{verdicts.separation_sentence(whole)} {verdicts.doubts_sentence(whole)}",
        *map(chart_card, charts.label_charts(whole)),
        alarming=labels.loses_a_difference(whole),
    )


def _batches(result: Result) -> Node:
    found = batches(result.whole)
    alarms = [f"column:{batch.column}" for batch in found if batch.is_alarming]
    options = {"label": "label"} | {
        f"column:{title}": title for title in columns_of(result.whole.visits)
    }
    shown = [*alarms, *(f"column:{batch.column}" for batch in found), "label"][0]
    chooser = select("Colour by", Id.COLOUR_BY, options, shown, className="inline")
    picture = plot_card(maps.FULL_MAP, graph(identifier=Id.BATCH_MAP), tools=[chooser])
    answer = verdicts.batches_sentence(result.whole)
    return _question("Is it a batch effect?", answer, picture, alarming=bool(alarms))


def _markers(result: Result, slow: SlowEvidence | None) -> Node:
    pictures = []
    if slow and slow.smallest_panel:
        pictures = [
            chart_card(build(result, slow)) for build in (charts.weights_chart, charts.losses_chart)
        ]
    answer = sentences.markers_sentence(result, slow) if slow else PENDING
    return _question(
        f"Which markers matter{f' in {result.tube.title}' * (len(result.tubes) > 1)}?",
        answer,
        *pictures,
    )
