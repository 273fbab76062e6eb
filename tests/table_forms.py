"""A frame as the bytes of each form of file."""

import io

import pandas as pd
from astropy.table import Table

_BINARY = ("fits", "votable")
_LATEX = str.maketrans({character: f"\\{character}" for character in "&%$#_{}"})


def by_astropy(rows, form):
    stream = io.BytesIO() if form in _BINARY else io.StringIO()
    Table.from_pandas(rows).write(stream, format=form)
    return stream.getvalue() if form in _BINARY else stream.getvalue().encode()


def xlsx(sheets, **placement):
    with pd.ExcelWriter(stream := io.BytesIO(), engine="openpyxl") as book:
        for name, rows in sheets.items():
            rows.to_excel(book, sheet_name=name, index=False, **placement)
            for row in book.sheets[name].iter_rows():
                for cell in row:
                    if cell.data_type == "f":  # typed as text, though it starts with =
                        cell.data_type = "s"
    return stream.getvalue()


def latex(rows):
    def cell(value):
        return value.translate(_LATEX) if isinstance(value, str) else f"${value!r}$"

    lines = [" & ".join(map(cell, row)) + r" \\" for row in [rows, *rows.to_numpy().tolist()]]
    opening = [r"\begin{table}", r"\caption{Our 4 fits}", r"\begin{tabular}{lr}", r"\toprule"]
    closing = [r"\hline % the end", r"\end{tabular}", "Notes: see A & B 2031.", r"\end{table}"]
    return "\n".join([*opening, lines[0], r"\midrule", *lines[1:], *closing]).encode()


def snana(rows):
    header, *lines = rows.to_csv(index=False, sep=" ").splitlines()
    return "\n".join(
        ["NVAR: 15", f"VARNAMES: {header}", "#", *(f"SN: {x}" for x in lines)]
    ).encode()


WRITERS = {
    "ecsv": lambda rows: by_astropy(rows, "ascii.ecsv"),
    "fits": lambda rows: by_astropy(rows, "fits"),
    "latex": latex,
    "parquet": lambda rows: rows.to_parquet(index=False),
    "snana": snana,
    "votable": lambda rows: by_astropy(rows, "votable"),
    "xlsx": lambda rows: xlsx({"fits": rows}),
}
