"""The Meals page."""

from functools import partial

from companion.analysis.gathering import DATING_MEALS, MEAL_DAYS, responses_in
from companion.analysis.period import latest_period
from companion.live.estimation.looking_back import look_back
from companion.ui.background import Progress
from companion.ui.controls.widgets import button
from companion.ui.documents.document import Document
from companion.ui.documents.meals import meals_document
from companion.ui.documents.page import DocumentPage
from companion.ui.pages.source import Source


class MealsPage(DocumentPage):
    def __init__(self, source: Source) -> None:
        super().__init__(source, "Meals", MEAL_DAYS)
        self.period.currentIndexChanged.connect(lambda: self.refresh())
        self.lay_out(button("Update", self.refresh))

    def refresh(self) -> None:
        source, days = self.source, self.period.currentData()
        history, setup, places, unit = source.history, source.setup, source.plugins.places, source.unit

        def work(progress: Progress) -> Document | None:
            period = latest_period(history, DATING_MEALS, setup.zone, days)
            responses, problem = responses_in(history, period, partial(look_back, history, setup, places, progress))
            return meals_document(responses, problem, setup.zone, unit) if responses else None

        self.status.setText("Working out what meals did…")
        self.start(work, self._finished)

    def _finished(self, document: Document | None) -> None:
        if document:
            self.show_document(document)
        else:
            self.show_advice(
                "No meal is logged yet",
                "Log each meal as you start it: press M, and give it a name. Once a meal has recurred, this page ranks "
                "it against your others, and says whether activity afterwards helps.",
                "With a CGM the rises are measured. Without one they are estimated, from four fingersticks a day.",
            )
