"""Turn a study's [[portfolios]] entries into sellers, and those into generators."""

import json
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
import pypsa
from pydantic import Field, PositiveFloat, PositiveInt, field_validator, model_validator

from flexplugin.errors import InputError, listed
from flexplugin.inputs.der.scores import DERScores
from flexplugin.inputs.der.seller import CARRIER, Seller, scaled, scored
from flexplugin.inputs.readers.formats import Part, open_source
from flexplugin.inputs.readers.names import suggestion
from flexplugin.inputs.readers.problems import Problems, separate
from flexplugin.inputs.readers.pypsa_files import copy_network, quiet
from flexplugin.inputs.readers.table import Table
from flexplugin.inputs.study.keys import checked
from flexplugin.inputs.study.paths import resolve_tables
from flexplugin.inputs.study.section import Section


class PortfolioEntry(Section):
    name: str
    """The portfolio appears as a generator of this name, with the carrier `der`."""
    bus: str
    """Where it is connected."""
    events: Any
    """A table of past events. In Python, also a DataFrame or `fp.DERScores`."""
    assets: tuple[str, ...] | None = None
    """The assets in the portfolio. If unset, all in the table."""
    scale: PositiveFloat = 1
    """Multiplies the assets that were scored. It adds no diversity."""
    confidence: Annotated[float, Field(gt=0, lt=1)] = 0.9
    """It may sell the MW that are dependable at this confidence, and none at an hour with no past
    event."""
    strike_up: float
    """$/MWh at which it is called upward."""
    strike_down: float = 0
    """$/MWh at which it is called downward. It may not be above `strike_up`."""
    energy: PositiveFloat | None = None
    """The most MWh that it gives in a day, in each direction. If unset, there is no limit."""
    calls: PositiveInt | None = None
    """The most hours a day in which it is called, in each direction. If unset, there is no
    limit."""
    shortfall_price: Annotated[float, Field(ge=0)] | None = None
    """$/MWh that it pays for what it does not deliver. If unset, the absolute value of the
    real-time LMP at its bus."""

    @field_validator("name")
    @classmethod
    def _is_not_blank(cls, name: str) -> str:
        if not name.strip():
            raise ValueError("is blank.")
        return name

    @field_validator("events")
    @classmethod
    def _is_a_table(cls, source: Any) -> Any:
        if not isinstance(source, str | os.PathLike | pd.DataFrame | DERScores):
            raise ValueError("must be a path, a DataFrame or DERScores.")
        return source

    @field_validator("assets", mode="before")
    @classmethod
    def _any_list(cls, assets: Any) -> Any:
        if isinstance(assets, pd.Index | pd.Series | np.ndarray):
            return assets.tolist()
        return [assets] if isinstance(assets, str) else assets

    @model_validator(mode="after")
    def _strikes_apart(self) -> Self:
        if self.strike_down > self.strike_up:
            raise ValueError("strike_down is above strike_up, so it could trade with itself.")
        return self


def parse_portfolios(portfolios: object) -> dict[str, PortfolioEntry | Seller]:
    """The checked entries, by the name that messages give them. A seller is scored already."""
    entries = [portfolios] if isinstance(portfolios, Mapping) else portfolios
    if not isinstance(entries, list | tuple):
        raise InputError(
            "portfolios must be a list of tables: [[portfolios]] in a file, dicts in Python."
        )
    keyed = {f"portfolios[{number}]": entry for number, entry in enumerate(entries, 1)}
    parsed = {
        k: e if isinstance(e, Seller) else checked(PortfolioEntry, e, k) for k, e in keyed.items()
    }
    counts = Counter(entry.name for entry in parsed.values())
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise InputError(f"portfolios: {listed(repeated)} is listed more than once.")
    return parsed


def read_portfolios(
    portfolios: object, network: pypsa.Network, folder: Path, problems: Problems
) -> list[Seller]:
    """Those that are sound. What is wrong with the others goes to `problems`."""
    fitted: dict[object, DERScores] = {}  # each table once, however many entries share it
    sellers = []
    for key, entry in parse_portfolios(portfolios).items():
        try:
            _check_place(entry, network)
            sellers.append(entry if isinstance(entry, Seller) else _seller(entry, folder, fitted))
        except InputError as error:
            problems.errors += [f"{key}: {fault}" for fault in separate(error)]
    return sellers


def with_portfolios(network: pypsa.Network, sellers: Sequence[Seller]) -> pypsa.Network:
    """The network with a last generator for each, which has no range until it sells something."""
    if not sellers:
        return network
    for seller in sellers:  # the study's network may have been edited since
        _check_place(seller, network)
    table = pd.DataFrame(map(vars, sellers)).set_index("name")[["bus", "strike_up", "strike_down"]]
    curves = [[[-1, -seller.strike_down], [0, 0], [1, seller.strike_up]] for seller in sellers]
    table["cost_curve"] = [json.dumps(curve) for curve in curves]
    network = copy_network(network)
    with quiet():
        network.add("Generator", table.index, carrier=CARRIER, **table)
    return network


def _check_place(entry: PortfolioEntry | Seller, network: pypsa.Network) -> None:
    if entry.name in network.c.generators.static.index:
        raise InputError(f"a generator is named '{entry.name}'. Give the portfolio another name.")
    if entry.bus not in network.c.buses.static.index:
        hint = suggestion(entry.bus, network.c.buses.static.index)
        raise InputError(f"bus '{entry.bus}' is not in the network.{hint}")


def _seller(entry: PortfolioEntry, folder: Path, fitted: dict[object, DERScores]) -> Seller:
    source = entry.events
    if isinstance(source, str | os.PathLike):
        source = tuple(resolve_tables(source, folder))
    key = source if isinstance(source, tuple) else id(source)
    if key not in fitted:
        fitted[key] = _scores(source)
    dependable, outcomes = scored(fitted[key], entry.assets, entry.confidence)
    if not dependable.any():
        raise InputError(
            f"no MW is dependable at a confidence of {entry.confidence:g}, so it could sell "
            "nothing. Add assets or lower the confidence."
        )
    terms = entry.model_dump(exclude={"events", "assets", "scale", "confidence"}, exclude_none=True)
    return scaled(Seller(dependable=dependable, outcomes=outcomes, **terms), entry.scale)


def _scores(source: Sequence[Path | Part] | pd.DataFrame | DERScores) -> DERScores:
    if isinstance(source, Sequence):
        source = pd.concat([_events(file) for file in source])
    return source if isinstance(source, DERScores) else DERScores(source)


def _events(file: Path | Part) -> pd.DataFrame:
    """With row labels that say where each is, for messages."""
    name, table = open_source(file, "events", None)
    if isinstance(table, pd.DataFrame):
        table = table.reset_index(drop=not any(table.index.names))
        table = Table(name, table.set_axis(range(1, len(table) + 1)))
    words = ["asset", "time", *(["kind"] if "kind" in table else [])]
    columns = {column: table.text(column).mask(table.column(column).isna(), "") for column in words}
    columns |= {column: table.numbers(column) for column in ("asked", "delivered")}
    return pd.DataFrame(columns).rename(index=lambda row: f"{row} of {name}")
