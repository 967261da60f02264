"""Make every check of a study that needs no solver."""

from collections.abc import Iterable
from datetime import date

from flexplugin.errors import listed
from flexplugin.inputs.forecasts.checks import check_profile
from flexplugin.inputs.forecasts.distributions import TOO_LITTLE_HISTORY
from flexplugin.inputs.forecasts.profile import Profile
from flexplugin.inputs.readers.problems import Doubt, Problems
from flexplugin.inputs.study import snapshots
from flexplugin.inputs.study.study import Study
from flexplugin.inputs.timeline.timeline import Timeline
from flexplugin.simulation.checking.alignment import misaligned
from flexplugin.simulation.checking.components import faulty_components, idle_units
from flexplugin.simulation.checking.phase import out_of_phase
from flexplugin.simulation.checking.size import oversized
from flexplugin.simulation.checking.supply import short_of_capacity, unsupplied


def examine(study: Study, problems: Problems) -> Timeline | None:
    """The study's timeline, if it can be laid out. `problems` may hold those of reading it."""
    if too_large := oversized(study, study.settings):
        problems.errors += too_large
        return None
    network, laying_out, timeline = study.network, Problems(), None
    # Series that could not be read may have left the network without its dates.
    if not problems.errors or snapshots.is_dated(network) or not snapshots.has_series(network):
        timeline = laying_out.attempt(Timeline, study)
    if timeline is None:
        problems.errors += faulty_components(network) or laying_out.errors
    else:
        problems.notes += idle_units(timeline.grid)
    sound = [profile for profile in study.profiles if timeline or _is_sound(profile, problems)]
    problems.errors += unsupplied(network, sound)
    problems.notes += short_of_capacity(network, sound)
    problems.notes += [doubt for profile in sound for doubt in misaligned(profile)]
    problems.notes += out_of_phase(network, sound, study.settings.timezone)
    problems.notes += [*_made_up_forecasts(study), *_nothing_to_scale(study)]
    return timeline


def _nothing_to_scale(study: Study) -> list[str]:
    if study.settings.error_scale == 1 or any(profile.uncertain for profile in study.profiles):
        return []
    return [Doubt("error_scale has no effect, as no series has a forecast or an error.")]


def _made_up_forecasts(study: Study) -> list[str]:
    settings = study.settings
    if not any(settings.of_case(case).in_force.improving_forecasts for case in settings.cases):
        unused = "synthetic_intraday has no effect, as no case has operation.improving_forecasts."
        return [Doubt(unused)] if settings.synthetic_intraday else []
    names = [
        profile.name
        for profile in study.profiles
        if profile.uncertain and profile.intraday is None
        if profile.synthetic or profile.error is not None or settings.synthetic_intraday
    ]
    note = (
        f"The intra-day forecasts of {listed(names)} are synthetic: they are made from the actuals."
    )
    return [note] if names else []


def _is_sound(profile: Profile, problems: Problems) -> bool:
    before = len(problems.errors)
    problems.attempt(check_profile, profile)
    return len(problems.errors) == before


def lacking_history(timeline: Timeline, days: Iterable[date], *, needs_levels: bool) -> list[str]:
    """The days on which products or draws would need a spread that cannot be fitted."""
    settings, lacking = timeline.settings, dict[str, list[date]]()
    if timeline.span and (settings.draws or needs_levels or settings.virtual_traders):
        for day in days:
            start, end = timeline.covered(day)
            end = min(max(end, start + settings.day_ahead.horizon), timeline.span[1])
            for name in timeline.forecasts.unfitted(start, end):
                lacking.setdefault(name, []).append(day)
    return [TOO_LITTLE_HISTORY.format(name, listed(days)) for name, days in lacking.items()]
