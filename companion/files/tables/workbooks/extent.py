"""How much a workbook asks for. A few bytes can describe gigabytes, and the library aborts when it gets none."""

from companion.errors import UserError
from companion.files.tables import limits


class Extent:
    """Told of the cells that have a value, it raises `UserError` as soon as they are past a limit."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._rows = self._columns = self._earlier_cells = self._text = 0

    def reach(self, rows: int, columns: int) -> None:
        """Memory is allotted for every cell from A1 to the far corner, however few are used."""
        if rows > self._rows or columns > self._columns:
            self._rows, self._columns = max(rows, self._rows), max(columns, self._columns)
            self.check_cells(self._earlier_cells + self._cells())

    def check_cells(self, count: int) -> None:
        if count > limits.WORKBOOK_CELLS:
            raise UserError(
                f"{self.name}: the workbook spans more than the limit of {limits.WORKBOOK_CELLS:,} cells. "
                "Save it as CSV."
            )

    def add_text(self, size: int) -> None:
        """A text that is stored once is copied into every cell that shows it."""
        self._text += size
        limits.check_size(self.name, self._text, limits.WORKBOOK_TEXT, "the text in the workbook's cells")

    def next_sheet(self) -> None:
        """For the containers whose sheets are all held at once."""
        self._earlier_cells += self._cells()
        self._rows = self._columns = 0

    def _cells(self) -> int:
        return self._rows * max(self._columns, limits.WORKBOOK_ROW_CELLS)
