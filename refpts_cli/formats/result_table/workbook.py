"""Tidy tables as Excel workbooks."""

import io
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from refpts_cli.errors import RefptsError
from refpts_cli.formats.result_table.csv_json import plain_value

_MOST_ROWS = 1_048_575  # that a worksheet holds below its headings
_WIDEST_COLUMN = 400  # pixels
_CREATED = datetime(2000, 1, 1)  # A fixed date makes the same table give the same bytes.


def workbook_bytes(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    """Return a table as an .xlsx file, with numbers as numbers and text never as a formula."""
    import xlsxwriter

    if len(rows) > _MOST_ROWS:
        raise RefptsError(
            f"the table has {len(rows):,} rows, and a worksheet holds {_MOST_ROWS:,}; "
            "write it as .csv"
        )
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": _CREATED})
        sheet = workbook.add_worksheet("refpts")
        bold = workbook.add_format({"bold": True})

        def write_text(row: int, column: int, text: str, *style: object) -> None:
            if text.startswith("<r>") and text.endswith("</r>"):
                # XlsxWriter would take this for its own markup, unless it comes in pieces.
                sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
            elif text:
                sheet.write_string(row, column, text, *style)

        for column_number, name in enumerate(columns):
            write_text(0, column_number, name, bold)
        for row_number, row in enumerate(rows, 1):
            for column_number, value in enumerate(map(plain_value, row)):
                if isinstance(value, int | float):
                    sheet.write(row_number, column_number, value)
                elif value is not None:
                    write_text(row_number, column_number, str(value))
        sheet.freeze_panes(1, 0)
        sheet.autofit(_WIDEST_COLUMN)
    return content.getvalue()
