"""Scores of assets, and what a portfolio of them can promise."""

import warnings
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from flexplugin.arrays import Bools, Floats
from flexplugin.errors import FlexpluginWarning, InputError, listed
from flexplugin.inputs.der.arguments import fraction, whole
from flexplugin.inputs.der.credibility import PERIOD, held_out_shares, shrunk_means
from flexplugin.inputs.der.dependence import fit_dependence
from flexplugin.inputs.der.history import DIRECTIONS, HOURS, History, read_history
from flexplugin.inputs.der.portfolio import Model, Portfolio

_GRADES = {"D": 0.0, "C": 0.5, "B": 0.75, "A": 0.9}  # the least probability of each


class DERScores:
    """Scores of distributed energy resources, by the size and probability of their delivery.

    Parameters
    ----------
    events
        A row for each asset that was called at each time. `asset` is its name, read as text. `time`
        is a timestamp or ISO 8601 text, whose hour is taken as it stands, so give local time.
        `asked` and `delivered` are MW: positive is up, that is more output or less load. `kind` is
        optional, and groups assets as peers that share a correlation; without it, all are peers.
        Headers match in any letter case, and other columns are ignored. An event is one clock hour
        in one direction, and an asset's rows within it are averaged.
    threshold
        The share of the MW asked that an asset must give to count as delivering.

    Raises
    ------
    InputError
        For a blank, a repeated row, an `asked` of zero, or an asset with two kinds.
    """

    def __init__(self, events: pd.DataFrame, *, threshold: float = 0.9) -> None:
        threshold = 1.0 if threshold == 1 else fraction("threshold, unless it is 1,", threshold)
        self._history = history = read_history(events)
        held_out = held_out_shares(history)
        self._model = Model(
            history=history,
            asked=_sizes(history),
            share=shrunk_means(history, history.share),
            held_out=held_out,
            dependence=tuple(fit_dependence(history, held_out, d) for d in range(len(DIRECTIONS))),
        )
        self._probability = shrunk_means(history, 1.0 * (history.share >= threshold - 1e-9))

    def __repr__(self) -> str:
        history = self._history
        return f"<DERScores: {len(history.assets)} assets, {history.event.max() + 1} events>"

    @property
    def table(self) -> pd.DataFrame:
        """The scores of each asset, in each direction in which it was called.

        `kind` is its kind, and `events` how many called it. `asked` is its mean MW asked.
        `expected` is the MW that it delivers on average, counting each event between nothing and
        all that was asked. `probability` is that of delivering at least `threshold` of the MW
        asked. `grade` is A from a probability of 0.9, B from 0.75, C from 0.5, and else D; A
        compares highest.

        The scores are those of `hourly`, averaged over the hours at which the asset's kind was
        called.
        """
        history, calls = self._history, self._history.total()
        of_kind = np.zeros((len(history.kinds), *calls.shape[1:]))
        np.add.at(of_kind, history.kind, calls)
        weight = (of_kind / np.maximum(of_kind.sum(axis=2, keepdims=True), 1))[history.kind]
        means = {name: (score * weight).sum(axis=2) for name, score in self._scores().items()}
        return self._frame(calls.sum(axis=2), means)

    @property
    def hourly(self) -> pd.DataFrame:
        """The columns of `table`, by asset, direction and hour of the day.

        In an hour with no call, `asked` is the mean of that four-hour period, or else of the day.
        """
        return self._frame(self._history.total(), self._scores())

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlation of two assets' errors in one event, by direction and their kinds.

        It is NaN for pairs of kinds that were never called together.
        """
        kinds = self._history.kinds
        tables = {
            direction: pd.DataFrame(fit.correlation, kinds, kinds).where(fit.fitted)
            for direction, fit in zip(DIRECTIONS, self._model.dependence, strict=True)
        }
        return pd.concat(tables, names=["direction"])

    def dependable(
        self,
        confidence: float = 0.9,
        *,
        assets: Iterable[object] | None = None,
        independent: bool = False,
    ) -> pd.DataFrame:
        """Find the MW that a portfolio can promise.

        It warns if the portfolio has fewer than 3 / (1 - `confidence`) past events.

        Parameters
        ----------
        confidence
            The probability with which it delivers at least that much, when all of `asked` is
            called.
        assets
            The names of the assets in the portfolio. By default, all.
        independent
            Ignore that assets fail together.

        Returns
        -------
        pandas.DataFrame
            By direction and hour of the day: the portfolio's past `events`, and its MW `asked`,
            `expected` and `dependable`. MW are positive in both directions.
        """
        risk, members = 1 - fraction("confidence", confidence), self._members(assets)
        hours, tables = pd.RangeIndex(HOURS, name="hour"), {}
        for place, direction in enumerate(DIRECTIONS):
            portfolio = Portfolio(self._model, members, place, independent)
            _warn_if_few(portfolio.events.sum(), direction, risk)
            if not independent:
                self._warn_if_never_together(members, place)
            share = portfolio.quantile(np.full(HOURS, risk), hours.to_numpy())
            columns = {
                "events": portfolio.events,
                "asked": portfolio.asked,
                "expected": portfolio.asked * portfolio.mean(),
                "dependable": portfolio.asked * share,
            }
            tables[direction] = pd.DataFrame(columns, hours)
        return pd.concat(tables, names=["direction"])

    def draw(
        self,
        direction: str,
        hours: ArrayLike,
        *,
        assets: Iterable[object] | None = None,
        seed: int = 0,
    ) -> Floats:
        """Draw what a portfolio delivers in some events, independently of each other.

        Parameters
        ----------
        direction
            `"up"` or `"down"`.
        hours
            The hour of the day of each event, from 0 to 23.
        assets
            The names of the assets in the portfolio. By default, all.
        seed
            Seeds the draws.

        Returns
        -------
        numpy.ndarray
            Shaped like `hours`: the share of its MW asked that the portfolio delivers, from 0 to 1.
        """
        if not isinstance(direction, str) or direction not in DIRECTIONS:
            raise InputError(f"direction must be 'up' or 'down', not {direction!r}.")
        hour = np.asarray(hours)
        if hour.dtype.kind not in "iuf" or not np.isin(hour, range(HOURS)).all():
            raise InputError("hours must be whole hours of the day, from 0 to 23.")
        place = DIRECTIONS.index(direction)
        luck = np.random.default_rng([whole("seed", seed, 0), place]).random(hour.shape)
        return Portfolio(self._model, self._members(assets), place).quantile(luck, hour.astype(int))

    def _outcomes(self, assets: Iterable[object] | None, count: int) -> Floats:
        """Equally likely shares (hour, direction, outcome), ascending."""
        chance, hour = np.meshgrid((np.arange(count) + 0.5) / count, np.arange(HOURS))
        members = self._members(assets)
        both = (Portfolio(self._model, members, place) for place in range(len(DIRECTIONS)))
        return np.stack([portfolio.quantile(chance, hour) for portfolio in both], axis=1)

    def _members(self, assets: Iterable[object] | None) -> Bools:
        known = self._history.assets
        if assets is None:
            return np.ones(len(known), dtype=bool)
        if isinstance(assets, Mapping | pd.DataFrame):
            raise InputError(f"assets must be a list of names, not a {type(assets).__name__}.")
        several = isinstance(assets, Iterable) and not isinstance(assets, str)
        names = pd.Index([str(name).strip() for name in (assets if several else [assets])])
        if names.empty:
            raise InputError("assets is empty. Name at least one, or leave it out for all.")
        if len(unknown := names.difference(known)):
            raise InputError(f"No event called {listed(unknown)}. The assets are {listed(known)}.")
        if names.has_duplicates:
            twice = names[names.duplicated()].unique()
            raise InputError(f"assets repeats {listed(twice)}. Name each once.")
        return known.isin(names)

    def _warn_if_never_together(self, members: Bools, direction: int) -> None:
        history, model = self._history, self._model
        called = members & model.asked[:, direction].any(axis=1)
        several = np.bincount(history.kind[called], minlength=len(history.kinds)) > 1
        if len(kinds := history.kinds[several & ~model.dependence[direction].fitted.diagonal()]):
            warnings.warn(
                f"No event {DIRECTIONS[direction]} called two assets of the kind {listed(kinds)}, "
                "so they are taken to fail as one. Add events that call several in one hour.",
                FlexpluginWarning,
                stacklevel=3,
            )

    def _scores(self) -> dict[str, Floats]:
        asked = self._model.asked
        return {
            "asked": asked,
            "expected": asked * self._model.share,
            "probability": self._probability,
        }

    def _frame(self, events: Floats, scores: dict[str, Floats]) -> pd.DataFrame:
        history = self._history
        axes = [history.assets, pd.Index(DIRECTIONS, name="direction")]
        axes += [pd.RangeIndex(HOURS, name="hour")] * (events.ndim - 2)
        table = pd.DataFrame(
            {name: values.ravel() for name, values in {"events": events, **scores}.items()},
            pd.MultiIndex.from_product(axes),
        )
        table.insert(0, "kind", history.kinds[history.kind].repeat(events[0].size))
        edges = [*_GRADES.values(), np.inf]
        table["grade"] = pd.cut(table["probability"], edges, right=False, labels=list(_GRADES))
        return table[table["asked"] > 0].sort_index()


def _sizes(history: History) -> Floats:
    """Mean MW asked in each hour; with no call then, in that part of the day, or else all day."""
    totals, counts = history.total(history.asked), history.total()
    sizes = np.zeros(history.shape)
    for span in (HOURS, PERIOD, 1):
        total, count = (
            each.reshape(*history.shape[:2], -1, span).sum(axis=3).repeat(span, axis=2)
            for each in (totals, counts)
        )
        np.divide(total, count, out=sizes, where=count > 0)
    return sizes


def _warn_if_few(events: int, direction: str, risk: float) -> None:
    needed = int(np.ceil(round(3 / risk, 6)))  # three shortfalls to expect
    if 0 < events < needed:
        warnings.warn(
            f"The portfolio's dependable MW {direction} is rough: a confidence of {1 - risk:g} "
            f"needs {needed} events, and it has {events}. Add events or lower the confidence.",
            FlexpluginWarning,
            stacklevel=3,
        )
