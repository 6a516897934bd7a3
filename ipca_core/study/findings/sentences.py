"""What a result means, in the plain words that pages, reports and summary.json share."""

from collections import defaultdict

from ipca_core.cytometry.preparing.checks import few_cells
from ipca_core.engine.patients.scores import Separation
from ipca_core.errors import counted, listing
from ipca_core.limits import FEWEST_CELLS
from ipca_core.study.cohort.previews import file_warnings
from ipca_core.study.findings import evidence
from ipca_core.study.findings.evidence import FULL, MEANS, PROJECTION, SIGNIFICANT, Batch
from ipca_core.study.findings.result import Result
from ipca_core.study.runs.outcome import SlowEvidence

RESEARCH_USE = "For research use only. Not for use in diagnostic procedures."
SIMULATED = "Simulated data: these are not real patients."
NO_DIFFERENCE = (
    "The patients do not differ beyond sampling noise, so no view is better than another."
    " The map and the loadings mean nothing here."
)


def headline(result: Result) -> str:
    kept = result.outcome.information_kept
    if kept is None:
        return NO_DIFFERENCE
    ranked = result.scene.ranked_markers()
    leading = [name for name, weight in ranked[:3] if weight >= 0.5 * ranked[0][1]]
    view = "This view" if result.request.settings.projection is None else "The given matrix"
    return (
        f"{view} keeps {kept:.0%} of the differences between {len(result.samples)} patients."
        f" {listing(leading)} {'leads' if len(leading) == 1 else 'lead'}."
    )


def map_caption(result: Result) -> str:
    fidelity = evidence.map_fidelity(result)
    if fidelity < 0.5:
        return "Only a sketch: close points can still differ. See Distances, under Compare."
    return "Close means alike." if fidelity > 0.8 else "Close usually means alike."


def views_sentence(result: Result, slow: SlowEvidence) -> str:
    if not slow.views:
        return NO_DIFFERENCE
    own, *others = slow.views
    rival = max(others, key=lambda view: view.information_kept)
    gain = own.information_kept - rival.information_kept
    verdict = "Yes." if gain > 0.02 else "No." if gain < -0.02 else "About the same."
    return (
        f"{verdict} It keeps {own.information_kept:.0%} of the differences; the best simple view,"
        f" {listing(rival.markers) or rival.name}, keeps {rival.information_kept:.0%}."
    )


def fidelity_sentence(result: Result) -> str:
    poor = [result.scene.names[index] for index in evidence.poorly_shown(result)]
    if not poor:
        return "No patient is shown much worse than the others."
    return f"Shown badly, because they differ in ways that this view drops: {listing(poor)}."


def separation_sentence(scores: dict[str, Separation]) -> str:
    if not scores:
        return "This needs two labels with two patients each. Add labels on the Cohort page."
    own, full = scores[PROJECTION], scores[FULL]
    figures = f"{own.accuracy:.0%} in this view and {full.accuracy:.0%} on all markers"
    if evidence.loses_a_difference(scores):
        loses = "loses" if full.low > full.chance else "may lose"
        return (
            f"The projection {loses} a difference between the labels that the full space holds:"
            f" the nearest patients give the right label for {figures}."
        )
    if all(score.p_value > SIGNIFICANT for score in scores.values()):
        return f"No. Nothing beats chance ({own.chance:.0%}): the nearest patients score {figures}."
    if own.p_value > SIGNIFICANT:
        best = FULL if full.p_value <= SIGNIFICANT else MEANS
        return (
            f"Not clearly. This view ({own.accuracy:.0%}) does not beat chance ({own.chance:.0%}),"
            f" though {best.lower()} do ({scores[best].accuracy:.0%})."
        )
    return (
        f"Yes. The three nearest patients give the right label for {figures}."
        f" Chance is {own.chance:.0%}."
    )


def batch_sentence(batch: Batch) -> str:
    if batch.goes_with_label:
        return (
            f'Possible batch effect: "{batch.column}" goes with the label,'
            " so a difference between the labels may be technical."
        )
    return (
        f'Possible batch effect: "{batch.column}" groups the patients beyond chance,'
        " and better than the label does."
    )


def batches_sentence(batches: list[Batch]) -> str:
    if alarms := [batch_sentence(batch) for batch in batches if batch.is_alarming]:
        return " ".join(alarms)
    if not batches:
        return "Nothing to check against. Add a column such as site or run to the label sheet."
    checked = listing(f'"{batch.column}"' for batch in batches)
    return f"No sign of one in {checked}. Nothing else could be checked."


def markers_sentence(result: Result, slow: SlowEvidence) -> str:
    if not slow.smallest_panel:
        return "A given matrix is not refitted." if slow.views else NO_DIFFERENCE
    markers = result.scene.markers
    loss, costliest = max(zip(slow.lost_without, markers, strict=True))
    return (
        f"{len(slow.smallest_panel)} of the {len(markers)} markers"
        f" keep 90% of what this view shows:"
        f" {listing(slow.smallest_panel, 10)}. Leaving out {costliest} costs most ({loss:.0%})."
    )


def fit_warnings(result: Result) -> list[str]:
    """What must be known before reading the picture."""
    outcome, scores = result.outcome, evidence.label_separation(result)
    warnings = [] if result.patients_differ else [NO_DIFFERENCE]
    short = [
        f"{result.study.name_of(sample)} ({counted(outcome.counts[position][-1], 'cell')})"
        for position, sample in enumerate(result.requested)
        if position not in outcome.fitted
    ]
    if short:
        warnings.append(f"Left out, with fewer than {FEWEST_CELLS} cells: {listing(short, 2000)}.")
    warnings += [batch_sentence(batch) for batch in evidence.batches(result) if batch.is_alarming]
    beats_chance = any(score.p_value <= SIGNIFICANT for score in scores.values())
    if evidence.loses_a_difference(scores):
        warnings.append(separation_sentence(scores))
    elif scores and not beats_chance:
        warnings.append("The labels do not separate: nothing beats chance.")
    return warnings


def data_warnings(result: Result) -> list[str]:
    """What the files and the panel gave cause to mention."""
    outcome, names = result.outcome, result.scene.names
    stored = [outcome.warnings[position] for position in outcome.fitted]
    by_sample = file_warnings(result.study, result.samples, stored)
    patients: dict[str, list[str]] = defaultdict(list)
    for sample, name, count in zip(result.samples, names, result.counts, strict=True):
        for text in (*by_sample[sample.id], *few_cells(count)):
            patients[text].append(name)
    warnings = [f"{listing(who)}: {text}" for text, who in patients.items()]
    channels = result.recipe.channels
    for note in ("constant", "mostly empty"):
        if dropped := [c.name for c in channels if c.note == note and not c.used]:
            warnings.append(f"Left out as {note}: {listing(dropped)}.")
    if unnamed := [c.name for c in result.recipe.used if c.kind != "scatter" and not c.named]:
        warnings.append(f"No stain is named for {listing(unnamed)}, so they go by their detectors.")
    if max(result.counts) > outcome.most_cells_fitted:
        warnings.append(
            f"The fit used a sample of {outcome.most_cells_fitted:,} cells from larger files."
            " Contours, counts and exports use every cell."
        )
    return warnings


def methods_paragraph(result: Result) -> str:
    settings, outcome, recipe = result.request.settings, result.outcome, result.recipe
    scales = "; ".join(f"{channel.name} ({channel.scale.describe()})" for channel in recipe.used)
    gates = ", then ".join(f"{g.name} ({g.x.name} against {g.y.name})" for g in recipe.gates)
    divergence = {
        "kl": "symmetric Kullback-Leibler divergences",
        "hellinger": "squared Hellinger distances",
    }
    optimizer = {
        "lbfgs": "L-BFGS",
        "gradient": f"gradient descent (step size {settings.step_size:g})",
    }
    origin = (
        f"was fitted to preserve them by {optimizer[settings.optimizer]} from several starts"
        if settings.projection is None
        else "was supplied, and scored by how well it preserves them"
    )
    cells = " to ".join(f"{n:,}" for n in sorted({min(result.counts), max(result.counts)}))
    sampled = max(result.counts) > outcome.most_cells_fitted
    return (
        f"Samples of {len(result.samples)} patients ({cells} cells each) were analysed by"
        f" Information Preserving Component Analysis"
        f" (Carter, Raich, Finn and Hero, 2008) in ipca-dashboard {outcome.software}."
        f" Values were {' or '.join(outcome.compensation)}. Channels and scales: {scales}."
        f" {f'Cells were gated on {gates}.' if gates else 'No gate was applied.'}"
        f" Cross-fitted {divergence[settings.divergence]} between patients were estimated with a"
        f" Gaussian kernel of width {outcome.bandwidth:.3g} display units. An orthonormal"
        f" projection to {counted(settings.dimensions, 'dimension')} {origin}, with seed"
        f" {settings.seed}"
        f"{f' and at most {outcome.most_cells_fitted:,} cells a patient' * sampled}."
        " Labels were not used. Patients were mapped by Fisher Information Non-parametric Embedding"
        " with classical multidimensional scaling."
    )
