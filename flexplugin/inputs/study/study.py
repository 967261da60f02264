"""A network, its series and the settings of one comparison."""

import copy
import dataclasses
import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
import pypsa

from flexplugin.errors import InputError
from flexplugin.inputs.der.seller import Seller
from flexplugin.inputs.forecasts.profile import Profile
from flexplugin.inputs.readers.files import find
from flexplugin.inputs.readers.problems import Problems
from flexplugin.inputs.readers.pypsa_files import copy_network
from flexplugin.inputs.readers.system import System
from flexplugin.inputs.study import calendar, edits, fleet
from flexplugin.inputs.study.cases import as_variants, unfolded
from flexplugin.inputs.study.dated import Place
from flexplugin.inputs.study.days import Days, parse_days
from flexplugin.inputs.study.display import study_html
from flexplugin.inputs.study.edited_keys import refit_keys
from flexplugin.inputs.study.entries import add_profiles, parse_entries
from flexplugin.inputs.study.file import read_keys
from flexplugin.inputs.study.folder import is_folder, read_folder
from flexplugin.inputs.study.keys import checked, merge
from flexplugin.inputs.study.paths import resolve
from flexplugin.inputs.study.portfolios import parse_portfolios, read_portfolios
from flexplugin.inputs.study.requirement_tables import TableReader, with_tables
from flexplugin.inputs.study.settings import Settings
from flexplugin.inputs.study.snapshots import is_dated
from flexplugin.inputs.study.sources import built_in_hint, is_built_in, load_system
from flexplugin.inputs.study.traded import require_load
from flexplugin.inputs.study.writing import write_study

if TYPE_CHECKING:
    from flexplugin.api.day import StudyDay

_NOT_SETTINGS = (
    *("network", "series", "portfolios", "system", "days", "name"),
    *dict.fromkeys((*fleet.KEYS, *calendar.KEYS)),
)


class Study:
    """A network, its time series and the settings of one comparison.

    It takes the keys of a study file, with tables as dicts. To read a file, use `Study.from_file`.

    Parameters
    ----------
    network : pypsa.Network or pandapower network or path or str
        The network, a file or folder that holds it, or the name of a built-in system.
    series
        One dict for each `[[series]]` entry. A table of MW may be a path, a DataFrame or a
        DataArray.
    days : int or str or list
        Dates and ranges, a number of characteristic days, or their two cluster counts as `"3x2"`.
        By default all days if there are at most six, and else six characteristic ones.
    system
        Parameters of a built-in system, of your own network or of grid tables.
    **keys
        Any other key of a study, as docs/reference/study.md lists them.

    Attributes
    ----------
    name : str
        The study's label.
    network : pypsa.Network
        The study's own copy of the network.
    profiles : list of Profile
        One for each series, with its actuals and forecasts.
    portfolios : list of Seller
        The scored DER portfolios.
    settings : Settings
        The keys that govern the simulation, with their defaults filled in.
    days : int or tuple or list of date or None
        A count of characteristic days, a pair of cluster counts, or dates.
    notes : list of str
        The assumptions made in reading the data.

    Examples
    --------
    >>> fp.Study(n, series=[{"component": "Load", "error": 0.02}], real_time={"step": "15min"})
    """

    name: str
    network: pypsa.Network
    profiles: list[Profile]
    portfolios: list[Seller]
    settings: Settings
    days: Days
    notes: list[str]

    def __init__(
        self,
        network: Any,
        *,
        series: Sequence[Mapping[str, Any]] = (),
        days: Any = None,
        system: Mapping[str, Any] | None = None,
        **keys: Any,
    ) -> None:
        given = {"series": series, "days": days, "system": system, **keys}
        self._load(network, _merged({}, given), Path.cwd())

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Self:
        """Read a study.

        Parameters
        ----------
        path
            A study file, a folder with a study.toml, or the name of a built-in system.

        Returns
        -------
        Study
            With its network and series loaded.
        """
        if not isinstance(path, str | os.PathLike):
            raise InputError(
                f"Give a path, not a {type(path).__name__}. fp.Study(n) takes a network."
            )
        if (file := _file(path)) is None:
            return cls(os.fspath(path))
        study, arguments = cls.__new__(cls), _contents(file)
        try:
            study._load(*arguments)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        return study

    def to_file(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write a study file, and a folder of data beside it, that `from_file` reads back equal.

        A study with products written in Python cannot be written.

        Parameters
        ----------
        path
            The TOML file, or a folder, which gets a study.toml.
        overwrite
            Replace the file even if `to_file` did not write it.

        Returns
        -------
        Path
            The file that was written.
        """
        return write_study(self, Path(path).expanduser(), overwrite=overwrite)

    def replace(self, **keys: Any) -> Self:
        """Make a new study with some keys changed. Only the data that they affect are read again.

        Parameters
        ----------
        **keys
            Any keys of a study. Tables merge key by key, lists are replaced whole, and None
            restores a default. With an edited copy of its `network`, the study keeps its series,
            keys, name and notes.

        Returns
        -------
        Study
            The new study. This one is unchanged.
        """
        study, source = copy.copy(self), keys.pop("network", None)
        if edits.is_edit(source, self.network):
            study = self._with_edited(source, keys)
            fleet.warn_of_overridden(self.network, source, study.network)
            return study
        merged = _merged(self._keys, keys)
        if source is None and (lost := fleet.withdrawn(self._keys, merged)):
            if (source := self._path) is None:
                raise InputError(f"To take back {lost[0]}, give the network again as well.")
        elif source is None and "system" not in keys and keys.keys() & set(fleet.KEYS):
            return self._with_edited(self.network, keys)
        if source is None and "system" in keys:
            source = self._path or self._system
        if source is not None:
            study._load(source, merged, self._folder)
            return study
        study._configure(merged)
        study.network = copy_network(self.network)
        study.profiles, study.notes = list(self.profiles), list(self.notes)
        study.notes += [note for note in dict.fromkeys(study._assumed) if note not in self.notes]
        system = self._system
        rezoned = study.settings.timezone != self.settings.timezone
        if rezoned and self._local_stamps:
            if self._path is None:
                raise InputError(
                    "timezone moves the grid tables' series. Set it before you edit the network."
                )
            system = study._read_system(self._path, merged)  # its files' stamps follow the zone
            system = study._with_fleet(system, merged)
        study._system = dataclasses.replace(system, network=study.network)
        if rezoned or "series" in keys:
            parse_entries(merged.get("series", ()), problems := Problems())
            study._read_series(problems)
            problems.refuse()
        if rezoned or keys.keys() & {"series", *calendar.KEYS}:
            study._read_calendar(problems := Problems())
            problems.refuse()
        study.portfolios = list(self.portfolios)
        if "portfolios" in keys:
            study._read_portfolios(problems := Problems())
            problems.refuse()
        return study

    def day(self, date: Any) -> "StudyDay":
        """Take out one day, to clear a market of your own with `fp.clear` or PyPSA.

        Parameters
        ----------
        date : date or str
            The local date.

        Returns
        -------
        StudyDay
            The day's `network` at the day-ahead forecast, and its buyers' `levels`.
        """
        from flexplugin.api.day import StudyDay

        return StudyDay(self, date)

    def net_load(self) -> pd.DataFrame:
        """Tabulate the system's net load over all whole days of the data.

        Returns
        -------
        pandas.DataFrame
            By hour in UTC, in MW: the `actual`, its day-ahead `forecast` and that forecast's
            standard `deviation`, with the local `date`.
        """
        from flexplugin.api.day import net_load

        return net_load(self)

    def maintenance(self) -> pd.DataFrame:
        """List the planned outages, both those that were given and those that were placed.

        Returns
        -------
        pandas.DataFrame
            The `generator`, the `start` and `end` in UTC, and the `mw` if not the whole unit is
            out.
        """
        outages = self._calendar.maintenance
        zoned = {name: pd.to_datetime(outages[name], utc=True) for name in ("start", "end")}
        return outages.assign(**zoned)

    def __repr__(self) -> str:
        return (
            f"<Study '{self.name}': {len(self.network.c.buses.static)} buses, "
            f"{len(self.network.c.generators.static)} generators, {len(self.profiles)} series>"
        )

    def _repr_html_(self) -> str:
        return study_html(self)

    def __eq__(self, other: object) -> bool:
        """Whether they hold the same, wherever each was read from."""
        from flexplugin.inputs.study.fingerprint import fingerprint  # which imports this module

        if not isinstance(other, Study):
            return NotImplemented
        names = ("name", "days", "settings", "notes", "_products")
        alike = all(
            (getattr(self, n, None) or None) == (getattr(other, n, None) or None) for n in names
        )
        return alike and (self is other or fingerprint(self) == fingerprint(other))

    def __hash__(self) -> int:
        """Equal studies must hash alike, and any part of one may be edited while it is a key."""
        return 0

    def _with_edited(self, network: pypsa.Network, keys: dict[str, Any]) -> Self:
        old = self.replace(timezone=keys["timezone"]) if "timezone" in keys else self
        # The other keys of [system] made the network that has now been edited.
        periods = isinstance(network.snapshots, pd.MultiIndex)
        applicable = ("commitment_defaults", "period") if periods else ("commitment_defaults",)
        parameters = {k: v for k, v in old._keys.get("system", {}).items() if k in applicable}
        merged = _merged({**old._keys, "system": parameters}, keys)
        _sound_keys(merged, problems := Problems())
        problems.refuse()
        study = copy.copy(old)
        study._load(old._carried(network, merged), merged, old._folder)
        study._local_stamps = old._local_stamps
        if old._system.profiles:
            edits.require_weather(study.network, study.profiles, old._ratings)
        if "series" not in keys:
            given = study.profiles[len(study._system.profiles) :]
            edits.warn_of_unscaled(old.profiles, given, old._ratings, study._ratings)
        return study

    def _carried(self, network: pypsa.Network, keys: dict[str, Any]) -> System:
        """An edited network, with the series, settings and notes that came with the old one."""
        system, old = self._read_system(network, keys), self._system
        brought, newer = old.profiles if self._keys.get("series") else self.profiles, []
        if brought and (entries := parse_entries(keys.get("series", ()), Problems())):
            place = self._folder, _settings(merge(old.settings, keys)).timezone, is_dated(network)
            newer = add_profiles(copy_network(system.network), [], entries, *place, Problems())
        profiles, notes = edits.refit(brought, self._ratings, system.network, newer)
        named = {"name": self.name} if network.name == self.network.name else {}
        # Which components have no series is found anew.
        earlier = [note for note in old.notes if not note.endswith("stays constant.")]
        settings, unpriced = refit_keys(old.settings | named, system.network)
        notes = [*earlier, *system.notes, *notes, *unpriced]
        return dataclasses.replace(system, profiles=profiles, settings=settings, notes=notes)

    @property
    def _products(self) -> dict[str, list[Any]]:
        """By case that has any, the user's products: objects, or only names if it was stored."""
        variants = self._keys.get("variants", {})
        found = {name: unfolded(variants, name)["products"] for name in variants}
        return {name: products for name, products in found.items() if products}

    def _load(self, source: Any, keys: dict[str, Any], folder: Path) -> None:
        problems = Problems()
        _sound_keys(keys, problems)
        problems.refuse()  # a slip in a key is reported before any data are read
        self._read(source, keys, folder, problems)
        problems.refuse()

    def _read(self, source: Any, keys: dict[str, Any], folder: Path, problems: Problems) -> Self:
        self._folder, stored = folder, _stored(source, folder)
        self._tables = TableReader(folder)
        source = stored or source
        self._path = source if isinstance(source, str | os.PathLike) else None
        self._system = self._with_fleet(self._read_system(source, keys), keys)
        self.network = self._system.network
        self._dated = is_dated(self.network)
        # Grid tables bring series whose stamps are read in the study's time zone.
        self._local_stamps = bool(self._system.profiles and self._path and not is_built_in(source))
        self._configure(keys)
        self._read_series(problems)
        self._read_calendar(problems)
        self._ratings = edits.Ratings.of(self.network, self._system.profiles)
        if stored and not keys.get("series"):
            self.notes = list(self._system.notes)
        self._read_portfolios(problems)
        return self

    def _read_system(self, source: Any, keys: Mapping[str, Any]) -> System:
        parameters = keys.get("system", {})
        if not isinstance(parameters, Mapping):
            raise InputError("system must be a table: [system] in a file, a dict in Python.")
        return load_system(source, parameters, self._folder, _settings(keys).timezone)

    def _with_fleet(self, system: System, keys: Mapping[str, Any]) -> System:
        keys = _merged(system.settings, keys)
        place = Place(self._folder, _settings(keys).timezone, Problems())
        return fleet.with_fleet(system, keys, place)

    def _configure(self, keys: dict[str, Any]) -> None:
        self._keys = keys
        resolved = merge(self._system.settings, keys)
        self._assumed: list[str] = []  # in reading the requirements
        read = partial(self._tables, timezone=_settings(resolved).timezone, notes=self._assumed)
        self.settings = _settings(with_tables(resolved, read))
        self.days = parse_days(resolved.get("days"))
        self.name = str(resolved.get("name") or _default_name(self._path, self.network))

    def _read_series(self, problems: Problems) -> None:
        entries = parse_entries(self._keys.get("series", ()), Problems())  # reported before
        place = self._folder, self.settings.timezone, self._dated
        self.profiles = add_profiles(self.network, self._system.profiles, entries, *place, problems)
        self.notes = list(dict.fromkeys([*self._system.notes, *problems.notes, *self._assumed]))

    def _read_calendar(self, problems: Problems) -> None:
        keys, own = _merged(self._system.settings, self._keys), Problems()
        given = self.network, self.profiles
        place = Place(self._folder, self.settings.timezone, own)
        self._calendar = calendar.Calendar()
        if not problems.errors:  # it needs the series
            own.attempt(require_load, keys.get("demand_bids", {}), *given)
            read = own.attempt(calendar.Calendar.read, keys, *given, place)
            self._calendar = read or self._calendar
        problems.errors += own.errors
        self.notes = list(dict.fromkeys([*self.notes, *own.notes]))

    def _read_portfolios(self, problems: Problems) -> None:
        entries = self._keys.get("portfolios", self._system.settings.get("portfolios", ()))
        self.portfolios = read_portfolios(entries, self.network, self._folder, problems)


def require_study(study: Any) -> Study:
    if not isinstance(study, Study):
        raise InputError("Give a study: fp.Study(network=...) or fp.Study.from_file(path).")
    return study


def read_study(path: str | os.PathLike[str], problems: Problems) -> Study | None:
    """As much of a study file as is sound, so that the rest of it can still be checked."""

    def read() -> Study:
        file = _file(path)
        source, keys, folder = _contents(file) if file else (os.fspath(path), {}, Path.cwd())
        keys = _sound_keys(keys, slips := Problems())
        problems.errors += [f"{file}: {slip}" for slip in slips.errors]
        return Study.__new__(Study)._read(source, keys, folder, problems)

    return problems.attempt(read)


def _file(path: str | os.PathLike[str]) -> Path | None:
    """The study file that a path means, or None for a built-in system."""
    if is_built_in(os.fspath(path)) and not Path(path, "study.toml").is_file():
        return None
    file = Path(path).expanduser()
    if file.is_dir():
        return find(file, "study.toml") or file / "study.toml"
    if not file.exists() and not file.suffix:
        raise InputError(f"{path}: no such file or built-in system.{built_in_hint(path)}")
    return file


def _stored(source: Any, folder: Path) -> System | None:
    """The system, if the source is a folder of data that `to_file` or a run wrote."""
    if isinstance(source, str | os.PathLike) and not is_built_in(source):
        path = Problems().attempt(resolve, source, folder)  # a fault is reported on loading
        return read_folder(path) if path and is_folder(path) else None
    return None


def _contents(file: Path) -> tuple[Any, dict[str, Any], Path]:
    """A file's network, its other keys and its folder."""
    keys, folder = read_keys(file), file.absolute().parent
    name = folder.resolve().name if file.stem.lower() == "study" else file.stem
    return keys.pop("network"), {"name": name, **keys}, folder


def _sound_keys(keys: Mapping[str, Any], problems: Problems) -> dict[str, Any]:
    """The keys without those that are at fault."""
    faulty = set()
    if problems.attempt(_settings, keys) is None:
        faulty = {key for key in keys if Problems().attempt(_settings, {key: keys[key]}) is None}
    if keys.get("days") is not None and problems.attempt(parse_days, keys["days"]) is None:
        faulty.add("days")
    parse_entries(keys.get("series", ()), problems)
    if problems.attempt(parse_portfolios, keys.get("portfolios", ())) is None:
        faulty.add("portfolios")
    if "timezone" in faulty:
        faulty.add("series")  # their stamps cannot be placed
    return {key: value for key, value in keys.items() if key not in faulty}


def _merged(keys: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """None takes a key back to its default."""
    merged = {key: value for key, value in merge(keys, over).items() if value is not None}
    return as_variants(merged)


def _settings(keys: Mapping[str, Any]) -> Settings:
    own = {key: value for key, value in keys.items() if key not in _NOT_SETTINGS}
    own = with_tables(own, lambda *_: 0)  # those that are not read yet
    return checked(Settings, own, beside=_NOT_SETTINGS)


def _default_name(source: Any, network: pypsa.Network) -> str:
    if is_built_in(source):
        return source
    if network.name not in ("", "Unnamed Network"):
        return network.name
    return Path(source).stem if source else "study"
