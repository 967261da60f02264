"""Rules that a file belongs to its place, its run and the study's inputs."""

from collections.abc import Callable, Iterator
from datetime import date

from pydantic import ValidationError

from flexplugin.audit.findings import Finding
from flexplugin.audit.stored import Stored, draws
from flexplugin.inputs.study.record import CaseRecord, Record


def provenance(
    stored: Stored, name: str, day: date, record: Record, fingerprint: Callable[[int], str]
) -> Iterator[Finding]:
    """`fingerprint` is the study's, given the draws that it counts."""
    found, digest = stored.attributes, fingerprint(0)
    if found.get("format_version") == 1 and record.format_1:
        digest = record.format_1.digest(fingerprint(draws(found)), estimated=stored.estimated)
    elif not _is_of(found.get("design"), record.cases.get(name)):
        yield Finding("file.attribute", "design", None, 1.0)
    for attribute, value in {"case": name, "date": day.isoformat(), "inputs_hash": digest}.items():
        if str(found.get(attribute)) != value:
            yield Finding("file.attribute", attribute, None, 1.0)


def _is_of(design: str | None, case: CaseRecord | None) -> bool:
    try:
        return case is not None and case.is_like(CaseRecord.model_validate_json(design or ""))
    except ValidationError:
        return False
