"""Rules that a file belongs to its place, its run and the study's inputs."""

import hashlib
import json
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from flexplugin.audit.findings import Finding
from flexplugin.audit.stored import Stored
from flexplugin.errors import InputError


def run_days(folder: Path) -> dict[str, float]:
    """The days of the run that wrote a folder, with their weights."""
    path = folder / "run.json"
    try:
        days = json.loads(path.read_text("utf-8"))["days"]
        return {day: float(weight) for day, weight in days.items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: cannot read the days of the run ({error}).") from None


def provenance(
    stored: Stored, case: str, day: date, fingerprint: str, days: dict[str, float]
) -> Iterator[Finding]:
    inputs = [fingerprint, days, *(["merit_order_cost"] if stored.estimated else [])]
    digest = hashlib.sha256(json.dumps(inputs).encode()).hexdigest()
    expected = {"case": case, "date": day.isoformat(), "inputs_hash": digest}
    for name, value in expected.items():
        if str(stored.attributes.get(name)) != value:
            yield Finding("file.attribute", name, None, 1.0)
