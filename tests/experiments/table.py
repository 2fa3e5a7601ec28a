"""What an experiment reports."""

from dataclasses import dataclass


@dataclass
class Table:
    """Prints as Markdown. `formats` has a format for each column, or one for all."""

    title: str
    columns: list[str]
    rows: dict
    formats: tuple[str, ...] = (".1f",)

    def __getitem__(self, place):
        row, column = place
        return self.rows[row][self.columns.index(column)]

    def __str__(self):
        formats = self.formats * (len(self.columns) // len(self.formats))
        lines = [["", *self.columns], ["---"] * (1 + len(self.columns))]
        for name, values in self.rows.items():
            cells = zip(values, formats, strict=True)
            lines.append([name, *(format(*cell).replace("nan", "none") for cell in cells)])
        return f"{self.title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)
