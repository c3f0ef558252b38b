"""An evaluation, laid out."""

from companion.analysis.accuracy import tables as words
from companion.analysis.accuracy.comparison import Comparison, Evaluation, Score
from companion.analysis.accuracy.error_grids import CLARKE, PARKES
from companion.ui.documents.document import Document, Gallery, Note, Part, Section
from companion.ui.documents.grids import GridSquare, RocSquare, Square, SquaresChart
from companion.units import Unit

_FORECASTS_IN_A_ROW = 4
_READING_THE_PLOTS = Note("Upwards, the grids show the estimate, and ROC the percentage of lows or highs caught.")


def comparison_document(evaluation: Evaluation, subtitle: str, unit: Unit) -> Document:
    sections = [_section(comparison, unit) for comparison in evaluation.comparisons]
    sections.append(Section("Notes", [Note(text) for text in (*words.left_out(evaluation), words.NOT_HELD_OUT)]))
    return Document(
        "Estimators and forecasters compared", subtitle, sections, "Glucose Companion is not a medical device."
    )


def _section(comparison: Comparison, unit: Unit) -> Section:
    first, *others = words.comparison_tables(comparison, unit)
    parts: list[Part] = [Note(words.method(comparison)), first._replace(title="")]
    parts += [Note(text, warning=True) for text in words.failures(comparison)]
    scores = [score for score in comparison.scores if score.accuracy.errors.pairs]
    if comparison.horizon:
        squares = [GridSquare(score.name, CLARKE, score.pairs, unit) for score in scores]
        parts += [
            SquaresChart("Clarke grids", squares[start : start + _FORECASTS_IN_A_ROW], _FORECASTS_IN_A_ROW)
            for start in range(0, len(squares), _FORECASTS_IN_A_ROW)
        ]
    elif scores:
        parts += [Gallery("Error grids and ROC of", [_plots(score, unit) for score in scores]), _READING_THE_PLOTS]
    return Section(words.heading(comparison), [*parts, *others])


def _plots(score: Score, unit: Unit) -> SquaresChart:
    squares: list[Square] = [GridSquare(score.name, grid, score.pairs, unit) for grid in (CLARKE, PARKES)]
    return SquaresChart(score.name, [*squares, RocSquare(score.name, score.pairs, score.accuracy)], 3)
