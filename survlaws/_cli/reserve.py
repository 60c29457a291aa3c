"""The command `reserve`."""

from typing import Any

from survlaws._base.language import Language
from survlaws._base.notes import is_warning
from survlaws._cli import terminal
from survlaws._study.records import Closing
from survlaws._workflows.results import closing_of
from survlaws._workflows.valuation import run_valuation


def reserve(options: dict[str, Any]) -> None:
    found = closing_of(run_valuation(progress=terminal.progress, **options))
    say = Language(found.settings.lang)
    terminal.show_warnings(found.notes, say)
    _show(found)
    if minor := [item for item in found.notes if not is_warning(item)]:
        print("\n" + say("Conventions and minor points", "Conventions et points mineurs"))
        for item in minor:
            print(terminal.paragraph(f"- {item.text(say.code)} [{item.code}]"))
    terminal.show_folder(options.get("out"), "reserves.xlsx", say)


def _show(found: Closing) -> None:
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
