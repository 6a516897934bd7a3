"""A sample, as studies and runs store it."""

from typing import Annotated

from pydantic import Field

from ipca_core.records import Record

Digest = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]


class Sample(Record):
    """One data set of one file, in one tube. `alias` names its visit, and `patient` its person.

    `number` makes the neutral name. A typed alias or label is not overwritten by the files.
    """

    id: str = Field(pattern=r"^[0-9a-f]{12}$")
    file: str
    digest: Digest
    dataset: int = Field(default=0, ge=0)
    datasets: int = 1
    alias: str
    alias_typed: bool = False
    patient: str = ""
    number: int = 0
    label: str = ""
    label_typed: bool = False
    attributes: dict[str, str] = Field(default_factory=dict)
    instrument: str = ""
    month: str = ""
    included: bool = True

    def __hash__(self) -> int:
        return hash(self.id)

    @property
    def fingerprint(self) -> str:
        return f"{self.digest}:{self.dataset}"

    @property
    def is_simulated(self) -> bool:
        return self.instrument.startswith("Simulated")
