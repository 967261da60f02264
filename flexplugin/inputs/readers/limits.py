"""The largest inputs that are read. Anything larger is refused before it fills the memory."""

from flexplugin.errors import InputError

MOST_BYTES = 4 * 10**9  # of text or of a workbook, unpacked
MOST_STUDY_BYTES = 20 * 10**6
MOST_VALUES = 500 * 10**6
MOST_YEARS = 100
MOST_DAYS = 20_000

_CUT = "Cut it down to the columns and the times that the study needs."


def require_at_most(name: object, size: float, most: int, unit: str, mend: str = _CUT) -> None:
    if size > most:
        raise InputError(f"{name} has {size:,.0f} {unit}, and the limit is {most:,}. {mend}")
