"""The command `reserve`."""

from pathlib import Path
from typing import Any

from survlaws._base.errors import SurvlawsError
from survlaws._base.language import Language
from survlaws._claims.read import notes_of, read_claims
from survlaws._cli import terminal
from survlaws._files.formats import reading
from survlaws._study import reserve as work
from survlaws._study.settings import READING, checksum
from survlaws._tables.references import resolve
from survlaws.reserves._discount import Discount


def reserve(options: dict[str, Any]) -> None:
    shown = {name: str(value) for name, value in options.items()}
    path, folder = options.pop("file"), options.pop("out", None)
    say, french = Language(options.pop("lang", "en")), options.pop("french_csv", False)
    rate = work.read_curve(options.pop("curve")) if "curve" in options else options.pop("rate")
    Discount(rate)  # a mistyped rate is refused before a long read
    dialect = {name: options.pop(name) for name in READING if name in options}
    files = [path, *([options.pop("invalidity")] if "invalidity" in options else [])]
    frames = []
    for file in files:
        terminal.progress(f"Reading {Path(file).name}")
        frames.append(read_claims(file, **dialect))
    if "deaths" in options and "capital" not in options:
        raise SurvlawsError("--deaths goes with --capital, the column of capitals to value.")
    if "capital" in options:
        options["deaths"] = resolve(options.get("deaths", "bcac2002-death"))
    bases = [resolve(options.pop(name)) for name in ("laws", "compare") if name in options]
    with reading(" and ".join(files)):
        claims = frames[0] if len(frames) == 1 else work.stacked(*frames)
        found = work.value(
            claims, bases, options.pop("date"), rate, options.pop("retirement_age", None), **options
        )
    found.notes[:0] = [item for frame in frames for item in notes_of(frame)]
    names = []
    if folder is not None:
        shown |= {f"sha256 ({Path(file).name})": checksum(Path(file)) for file in files}
        names = work.write_reserve(found, shown, folder, say, french=french)
    terminal.show_warnings(found.notes, say.code)
    _show(found)
    if folder is not None:
        terminal.show_files(folder, names, "reserves.xlsx")


def _show(found: work.Reserve) -> None:
    valuation = found.valuation
    amounts = valuation.by_kind.to_dict() | {
        "total": valuation.total,
        "standard deviation": valuation.std,
    }
    if valuation.death_cover is not None:
        amounts["death cover, in addition"] = valuation.death_cover
    print(f"\nReserve of {len(valuation.claims):,} open claims, on {found.names[0]}")
    for name, amount in amounts.items():
        print(f"  {name.replace('_', ' '):<26}{amount:>20,.2f}")
    print(
        "Rows:",
        ", ".join(f"{count:,} {status}" for status, count in valuation.statuses.items() if count),
    )
    for item in valuation.notes:
        if item.code in ("lent-rows", "sick-past-retirement"):
            print(terminal.paragraph(item.message))
    frames = {
        "By segment": valuation.by_segment,
        "Expected payments, first years": valuation.cash_flows.head(5),
    }
    if found.change is not None:
        frames[f"From {found.names[0]} to {found.names[1]}, law by law"] = found.change.steps
    for title, frame in frames.items():
        if frame is not None and len(frame):
            rows = frame.reset_index().to_string(index=False, float_format="{:,.0f}".format)
            print(f"\n{title}\n{rows}")
