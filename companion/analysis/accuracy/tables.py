"""An evaluation in words and tables."""

from collections.abc import Callable, Sequence

from companion.analysis.accuracy.comparison import Comparison, Evaluation, Score
from companion.analysis.accuracy.error_grids import ZONES
from companion.analysis.accuracy.intervals import Interval, interval
from companion.analysis.accuracy.measures import Detection
from companion.analysis.report.ranges import HIGH, LOW
from companion.analysis.tables import TextTable, counted, fine_glucose, number
from companion.units import Unit

NOT_HELD_OUT = (
    "The built-in plugins' priors were fitted on the public recordings that the manual credits, so figures on those "
    "recordings are not held out."
)

_AGAINST = {
    "fingersticks": "fingersticks",
    "withheld_cgm": "the withheld CGM",
    "cgm": "the CGM",
    "calibrated_signal": "the calibrated raw signal",
}
_METHOD = {
    "fingersticks": "Each fingerstick was predicted before it was seen.",
    "withheld_cgm": "There are no fingersticks, so the CGM was withheld and four of its readings a day stood in for "
    "them. Its other readings, from 08:00 to 22:00 after up to three days of learning, are the references. A real "
    "meter would agree less well.",
    "cgm": "Each forecast is set against the reading that followed.",
    "calibrated_signal": "Each forecast is set against the calibrated value that followed, itself an estimate.",
}
_SIGNALS = {"": "no sensor", "glucose": "CGM"}


def heading(comparison: Comparison) -> str:
    what = f"Forecasts {comparison.horizon} minutes ahead," if comparison.horizon else "Estimators"
    names = comparison.recordings
    where = ", ".join(names) if len(names) <= 2 else counted(len(names), "recording")
    return f"{what} against {_AGAINST[comparison.against]}" + (f": {where}" if where else "")


def method(comparison: Comparison) -> str:
    own = comparison.horizon and comparison.against in ("fingersticks", "withheld_cgm")
    ahead = f" These are the virtual sensors' own forecasts, made {comparison.horizon} minutes before." if own else ""
    text = (
        f"{_METHOD[comparison.against]}{ahead} Of {counted(comparison.references, 'reference')}, the figures use the "
        f"{comparison.common:,} that every plugin answered."
    )
    if comparison.not_scored:
        text += f" Not scored: {'; '.join(f'{count:,} {reason}' for reason, count in comparison.not_scored.items())}."
    if comparison.gaps:
        gaps = ", ".join(f"{name} {count:,}" for name, count in comparison.gaps.items())
        text += (
            f" Unanswered where others answered: {gaps}. The table by plugin also scores each on all its own answers."
        )
    if not all(score.comparable for score in comparison.scores):
        text += " One marked * failed or answered too few, and is scored on its own answers: do not compare it."
    return text


def failures(comparison: Comparison) -> list[str]:
    lines = []
    for score in comparison.scores:
        if failed := [each for each in score.recordings if each.fault]:
            others = f" and {len(failed) - 1} more" if len(failed) > 1 else ""
            where = f" on {failed[0].recording}{others}" if failed[0].recording else ""
            lines.append(f"{score.name} failed{where}: {failed[0].fault}")
    return lines


def left_out(evaluation: Evaluation) -> list[str]:
    return [f"Not run: {', '.join(names)} ({reason})." for reason, names in evaluation.left_out.items()]


def comparison_tables(comparison: Comparison, unit: Unit) -> list[TextTable]:
    builders = [_forecasts] if comparison.horizon else [_errors, _zones, _detection, _fit]
    several = len(comparison.recordings) > 1
    builders[1:1] = [_certainty] * (several or bool(comparison.gaps)) + [_by_recording] * several
    return [build(comparison, unit) for build in builders]


def _table(
    comparison: Comparison, title: str, header: Sequence[str], cells: Callable[[Score], list[str]], note: str
) -> TextTable:
    rows = [[score.name + ("" if score.comparable else " *"), *cells(score)] for score in comparison.scores]
    return TextTable(title, ["Forecaster" if comparison.horizon else "Estimator", *header], rows, note)


def _answered(score: Score) -> str:
    return "failed" if any(each.fault for each in score.recordings) else f"{score.answered:,}"


def _band(score: Score, unit: Unit) -> list[str]:
    return [number(score.accuracy.band.coverage), fine_glucose(score.accuracy.band.width, unit)]


def _errors(comparison: Comparison, unit: Unit) -> TextTable:
    def cells(score: Score) -> list[str]:
        overall, ranges = score.accuracy.errors, score.accuracy.by_range.values()
        percentages = [overall.mard, overall.median_ard, *(part.mard for part in ranges)]
        signal = _SIGNALS.get(score.signal, score.signal)
        return [signal, _answered(score), number(score.shown, 0), *map(number, percentages), *_band(score, unit)]

    low, high = unit.number(LOW), unit.number(HIGH)
    ranges = (f"<{low}", f"{low}–{high}", f">{high}")
    header = ["Reads", "Answered", "Shown\n%", "MARD\n%", "Median\n%", *(f"MARD\n{name}" for name in ranges)]
    parts = comparison.scores[0].accuracy.by_range.values()
    counts = ", ".join(f"{part.pairs:,} at {name}" for name, part in zip(ranges, parts, strict=True))
    note = (
        "MARD is the mean absolute relative difference; lower is better. Shown: answers that the window would show "
        f"as a number. The band should hold 90%; its width is in {unit}. References: {counts}."
    )
    table = _table(comparison, "Error", [*header, "In band\n%", "Band\nwidth"], cells, note)
    return table._replace(text_columns=(0, 1))


def _error_text(comparison: Comparison, value: float | None, unit: Unit) -> str:
    return fine_glucose(value, unit) if comparison.horizon else number(value)


def _error_name(comparison: Comparison, unit: Unit) -> str:
    return f"RMSE, {unit}" if comparison.horizon else "MARD, %"


def _certainty(comparison: Comparison, unit: Unit) -> TextTable:
    measure = comparison.measure

    def span(ends: Interval | None) -> str:
        return " to ".join(_error_text(comparison, end, unit) for end in ends) if ends else "–"

    def cells(score: Score) -> list[str]:
        shared, own = (
            _error_text(comparison, getattr(its, measure), unit) for its in (score.accuracy.errors, score.own)
        )
        return [
            shared,
            span(interval(score.resampled(measure))),
            span(comparison.behind_best(score)),
            _answered(score),
            own,
        ]

    note = (
        "The intervals resample whole recordings 2,000 times, each being one person. One person gives none, and under "
        "about ten they come out too narrow. Behind the first is the difference from the first row, resampled alike."
    )
    header = ["Common", "95% interval", "Behind the first", "Answered", "On all its\nanswers"]
    return _table(comparison, f"{_error_name(comparison, unit)}, by plugin", header, cells, note)


def _by_recording(comparison: Comparison, unit: Unit) -> TextTable:
    rows = []
    for place, name in enumerate(comparison.recordings):
        found = [score.recordings[place].errors for score in comparison.scores]
        cells = (_error_text(comparison, getattr(its, comparison.measure), unit) for its in found)
        rows.append([name, f"{found[0].pairs:,}", *cells])
    names = [score.name.replace("-", "-\n") + ("" if score.comparable else " *") for score in comparison.scores]
    return TextTable(f"{_error_name(comparison, unit)}, by recording", ["Recording", "Scored", *names], rows, "")


def _zone_header(grid: str) -> list[str]:
    return [f"{grid}\n{ZONES[0]}", *ZONES[1:]]


def _zones(comparison: Comparison, unit: Unit) -> TextTable:
    def cells(score: Score) -> list[str]:
        result = score.accuracy
        standards = ((result.iso_2003, result.meets_iso_2003), (result.iso_2013, result.meets_iso_2013))
        zones = map(number, [*result.clarke.values(), *result.parkes.values()])
        return [*zones, *(("✓ " if met else "") + number(share) for share, met in standards)]

    note = (
        "Zone A is accurate, B benign, and C to E would lead to wrong treatment. ISO: within the limits of ISO 15197, "
        "a standard for meters; ✓ marks a result that reaches it."
    )
    header = [*_zone_header("Clarke"), *_zone_header("Parkes"), "ISO\n2003", "ISO\n2013"]
    return _table(comparison, "Error grids and ISO 15197, in percent", header, cells, note)


def _detection(comparison: Comparison, unit: Unit) -> TextTable:
    def cells(found: Detection) -> list[str]:
        return [f"{found.cases:,}", number(found.sensitivity), number(found.specificity), number(found.auc, 2)]

    measures = ("Sensitivity\n%", "Specificity\n%", "ROC\narea")
    return _table(
        comparison,
        "Telling lows and highs",
        ["Lows", *measures, "Highs", *measures],
        lambda score: cells(score.accuracy.lows) + cells(score.accuracy.highs),
        f"A low is under {unit.text(LOW)} and a high over {unit.text(HIGH)}, for reference and estimate alike.",
    )


def _fit(comparison: Comparison, unit: Unit) -> TextTable:
    def cells(score: Score) -> list[str]:
        return [
            number(score.mean_fit("best_fit")),
            number(score.mean_fit("r"), 2),
            fine_glucose(score.mean_fit("ae"), unit),
            fine_glucose(score.mean_fit("aae"), unit),
            number(score.mean_fit("raae"), 2),
            f"{score.accepted} of {len(score.recordings)}",
        ]

    note = (
        "Means of the recordings. Best fit is Leal's: 100 is perfect, 0 no better than the mean. The rest are "
        "Rollins': mean error (reference less estimate), mean absolute error, that error over the references' SD, "
        "and the recordings that meet the acceptance criteria."
    )
    header = ["Best fit\n%", "r", f"AE\n{unit}", f"AAE\n{unit}", "RAAE", "Accepted"]
    return _table(comparison, "Following the ups and downs", header, cells, note)


def _forecasts(comparison: Comparison, unit: Unit) -> TextTable:
    def cells(score: Score) -> list[str]:
        overall = score.accuracy.errors
        misses = [fine_glucose(overall.rmse, unit), fine_glucose(overall.mae, unit), number(score.time_lag, 0)]
        return [_answered(score), *misses, *_band(score, unit), *map(number, score.accuracy.clarke.values())]

    header = ["Answered", f"RMSE\n{unit}", f"MAE\n{unit}", "Lag\nmin", "In band\n%", "Band\nwidth"]
    note = "Lag: how far the forecast trails what happened. The band should hold 90%. Zones are in percent."
    return _table(comparison, "Forecast error", [*header, *_zone_header("Clarke")], cells, note)
