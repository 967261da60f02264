"""Turn what a wall clock shows into UTC, however a table gets across a clock change."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flexplugin.errors import InputError
from flexplugin.inputs.readers.table import Table
from flexplugin.inputs.readers.time_columns import ends_hours

_HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)
NO_TIME = pd.Timedelta(0)
HOUR_25 = "hour 25 is read as its day's last, unless it stands between the hours 2 and 3."
WRONG_ZONE = 'If the stamps ignore clock changes, set timezone to "UTC" or like "Etc/GMT+6".'


@dataclass(frozen=True)
class WallClock:
    """The clock of one table's rows."""

    table: Table
    zone: str
    marked: pd.Series | None = None  # the rows that are flagged as DST
    in_order: list[pd.Series] | None = None  # tell a long table's series apart, if order counts

    def to_utc(self, local: pd.Series) -> pd.Series:
        twice = self._is_odd(local) & ~self._is_skipped(local)
        repeated = self._repeated(local, twice)
        summer = np.ones(len(local), dtype=bool) if repeated is None else ~repeated.to_numpy(bool)
        zoned = local.dt.tz_localize(self.zone, ambiguous=summer, nonexistent="NaT")
        if len(lines := zoned.index[zoned.isna()]):
            problem = f"clocks in {self.zone} skip {local[lines[0]]}. {WRONG_ZONE}"
            raise InputError(self.table.at(lines, problem))
        if repeated is None and twice.any():
            raise self.table.error(
                line := twice.idxmax(),
                f"clocks in {self.zone} show {local[line]} twice. Add UTC offsets or a DSTFlag "
                f"column, or set in_order = true if the earlier comes first. {WRONG_ZONE}",
            )
        return zoned.dt.tz_convert(None)

    def starts(self, ends: pd.Series, step: pd.Timedelta) -> pd.Series:
        """The UTC start of intervals that are stamped with their ends.

        The interval that ends as clocks change is stamped by the old clock in some tables (02:00,
        as ERCOT does), and by the new one in others (03:00 in spring and 01:00 in autumn).
        """
        starts = ends - step

        def count(these: pd.Series) -> pd.Series:
            return these.groupby(starts.dt.normalize()).transform("sum")

        odd_start, odd_end = self._is_odd(starts), self._is_odd(ends)
        before, after = count(odd_end & ~odd_start), count(odd_start & ~odd_end)
        spring = count(self._is_skipped(starts) | self._is_skipped(ends)) > 0
        by_new_clock = (spring & (after > before)) | (~spring & (before > after) & (after > 0))
        return self.to_utc(starts.mask(by_new_clock, ends)) - by_new_clock.astype(int) * step

    def counted(
        self, dates: pd.Series, since: pd.Series, step: pd.Timedelta, column: str
    ) -> pd.Series:
        """The UTC start of periods that are counted to begin so long after midnight.

        On the day of a clock change, a count either runs on to 23 or 25, or follows the clock.
        """
        eve = (since < NO_TIME).astype(int) * DAY  # the hour that ends at 00:00
        dates, since, clock = dates - eve, since + eve, self
        if (inserted := _inserted(dates, since)).any():
            since, clock = since.mask(inserted, _HOUR), replace(self, marked=inserted)
        midnights = self._midnights(dates)
        length = self._midnights(dates + DAY) - midnights
        problem = f"is past the day's end in {self.zone}. Set timezone to the zone of its clock."
        self.table.refuse((since >= length) & (since >= DAY), column, problem)
        if (length == DAY).all():
            return midnights + since
        days = since.groupby(dates)
        last, whole = days.transform("max") + step, days.transform("nunique") * step == length
        runs_on = (length == DAY) | (last > DAY) | (last < DAY) & (whole | (not ends_hours(column)))
        by_clock = clock.starts(dates + since.mask(runs_on, 12 * _HOUR) + step, step)
        return by_clock.mask(runs_on, midnights + since)

    def _midnights(self, dates: pd.Series) -> pd.Series:
        first = np.ones(len(dates), dtype=bool)
        zoned = dates.dt.tz_localize(self.zone, ambiguous=first, nonexistent="shift_forward")
        return zoned.dt.tz_convert(None)

    def _repeated(self, local: pd.Series, twice: pd.Series) -> pd.Series | None:
        """The rows of the second pass through the hour that comes twice, if anything tells."""
        if self.marked is not None:
            # A flag that is up at other hours too stands for summer time, which is the first pass.
            summer = self.marked[~twice].sum() > self.marked[twice].sum()
            return ~self.marked if summer else self.marked
        if self.in_order is None:
            return None
        rows = local.groupby([local, *self.in_order])
        return rows.cumcount() >= rows.transform("size") / 2

    def _is_odd(self, local: pd.Series) -> pd.Series:
        return local.dt.tz_localize(self.zone, ambiguous="NaT", nonexistent="NaT").isna()

    def _is_skipped(self, local: pd.Series) -> pd.Series:
        first = np.ones(len(local), dtype=bool)
        return local.dt.tz_localize(self.zone, ambiguous=first, nonexistent="NaT").isna()


def _inserted(dates: pd.Series, since: pd.Series) -> pd.Series:
    """Some operators call the repeated hour 25, and list it in its place."""
    hours = since[since != since.shift()]
    placed = (hours == DAY) & (hours.shift() == _HOUR) & (hours.shift(-1) == 2 * _HOUR)
    return (since == DAY) & dates.isin(dates.loc[placed.index[placed]])
