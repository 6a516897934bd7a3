"""A channel of a recipe, and how it is found in a file: by marker, then by detector."""

from collections.abc import Sequence

from ipca_core.cytometry.events import Header
from ipca_core.cytometry.panel import names
from ipca_core.cytometry.panel.identities import Kind, identify
from ipca_core.cytometry.panel.scales import Scale
from ipca_core.errors import InputError, listing
from ipca_core.records import Record


class PanelChannel(Record):
    """`keys` and `detectors` are the forms in which the cohort's files name it.

    `named` is False while nobody has said which marker the detector holds.
    """

    name: str
    keys: tuple[str, ...]
    detectors: tuple[str, ...]
    named: bool
    kind: Kind
    scale: Scale
    used: bool = True
    note: str = ""

    @property
    def key(self) -> str:
        return names.marker_key(self.name)

    def column_in(self, header: Header) -> int | None:
        identities = list(enumerate(identify(header.channels)))
        keys = {self.key, *self.keys}
        by_marker = [i for i, one in identities if one.key in keys]
        by_marker.sort(key=lambda i: not identities[i][1].named)
        # Two different stains never match, even on one detector.
        by_detector = [
            i
            for i, one in sorted(identities, key=lambda pair: pair[1].spare)
            if one.detector in self.detectors and not (one.named and self.named)
        ]
        return next(iter(by_marker + by_detector), None)


def columns_in(header: Header, channels: Sequence[PanelChannel], name: str) -> list[int]:
    found = [channel.column_in(header) for channel in channels]
    missing = [
        channel.name
        for index, (channel, column) in enumerate(zip(channels, found, strict=True))
        if column is None or column in found[:index]
    ]
    if missing:
        remedy = "Use a file with the same panel: a missing marker is never filled in"
        raise InputError(name, f"it lacks {listing(missing, 12)}", remedy)
    return [column for column in found if column is not None]
