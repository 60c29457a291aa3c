"""Read a yield curve from a file."""

from survlaws._base.errors import refusal
from survlaws._base.types import FilePath
from survlaws._files import formats, records
from survlaws._files.labels import tidy
from survlaws._files.numbers import in_column, parse_numbers


def read_curve(path: FilePath) -> dict[float, float]:
    """A yield curve from two columns under a header: maturity in years, and rate."""
    with formats.reading(path) as file:
        frame = records.from_file(file, lambda row: 0, None, None).frame
        if frame.shape[1] != 2 or tidy(frame.columns[0])[:1].isdigit():
            raise refusal("curve-layout")
        years, rates = (
            parse_numbers(frame[name].tolist(), None, in_column(name))[0] for name in frame
        )
        if len(set(years)) < len(years):
            raise refusal("curve-repeats")
        return dict(zip(years.tolist(), rates.tolist(), strict=True))
