"""Claims of one row each, reduced to spells inside DuckDB or Spark."""

from collections.abc import Iterable
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
import pyarrow as pa
from narwhals import col

from survlaws._base.types import Array
from survlaws._claims.codes import CLOSED, MISSING, ONGOING, STATES
from survlaws._claims.reasons import CODES
from survlaws._claims.segments import find_header
from survlaws._claims.settle import is_endless, settle
from survlaws._files import records
from survlaws._files.labels import key
from survlaws._reading import terms
from survlaws._reading.cells import Cells
from survlaws._reading.columns import Columns
from survlaws._reading.endings import CANCELLED, UNSAID
from survlaws._reading.plan import Plan
from survlaws._spells import rules
from survlaws._spells.builder import SpellBuilder, close_window, fitted_scope, refuse_window
from survlaws._spells.engines import LINE, RAGGED, DuckEngine
from survlaws._spells.rules import Scope

# Narrow keys keep millions of groups in memory.
KEYS = {"reason": nw.Int8, "age": nw.Int8, "start": nw.Int32, "stop": nw.Int32, "cause": nw.Int8}
_DATES = ("birth", "onset", "entry", "exit")
_CODED = (*_DATES, "age", "duration", "deductible", "weight", "outcome", "status")
# These bear on no spell of a claim that has a single row.
_IDLE = (
    *terms.AMOUNT_ROLES,
    *terms.KEY_ROLES,
    "unit",
    "days_paid",
    "end_age",
    "extracted",
    "reported",
    terms.UNUSED,
)


def totals_of(spells: Any, kept: int) -> Any:
    keys = [*KEYS, *(f"by_{place}" for place in range(kept))]
    spells = spells.with_columns(col(name).cast(kind) for name, kind in KEYS.items())
    return spells.group_by(keys, drop_null_keys=False).agg(
        weight=col("weight").sum(), rows=nw.len()
    )


def is_plain(plan: Plan, builder: SpellBuilder, by: list[str]) -> bool:
    """Whether a plan makes of each row a claim that its own cells settle, with nothing to match."""
    own = plan.of(0)
    return (
        len(plan.sources) == 1
        and set(own.roles.values()) <= {*_CODED, *_IDLE}
        and (own.rule("rows"), own.rule("view"), plan.rule("max_gap"), plan.rule("duplicates"))
        == ("claims", None, None, "keep")
        and own.rule("key") in ("none", "id")
        and own.rule("open_by") in ("blank-exit", "blank-status")
        and own.has("exit") != own.has("duration")
        and not (own.has("outcome") and own.has("status"))
        and not (
            own.has("outcome", "status")
            and own.has("duration")
            and own.rule("open_by") == "blank-exit"
        )
        and not (own.has("person") and own.rule("state") == "invalidity")
        and all(own.about(header, "unit") != "utc" for header in own.used)
        and not isinstance(builder.deductible, str)
        and {*map(key, by)}
        <= {key(header) for header in own.columns(terms.UNUSED) + own.columns("cover")}
    )


class InEngine:
    """The spells of claims that stay in their engine. Only distinct cells come to Python."""

    def __init__(
        self, engine: DuckEngine, plan: Plan, builder: SpellBuilder, by: list[str]
    ) -> None:
        self.engine, self.plan, self.by = engine, plan.of(0), by
        self.scope: Scope = fitted_scope(builder)
        self.claims = self._settled()
        if self.plan.has("onset", "exit"):
            self.scope = close_window(self.scope, self.claims)
        else:
            refuse_window(self.scope)
        self.rows = rules.spells(self.claims, self.scope)

    def totals(self) -> pd.DataFrame:
        return self.engine.collect(totals_of(self.rows, len(self.by))).to_pandas()

    def excluded(self) -> Iterable[Any]:
        columns = ["line", *(["id"] if self.plan.has("id") else []), "reason"]
        native: Any = self.rows.filter(col("reason") != 0).select(*columns).sort("line").to_native()
        read = getattr(native, "to_arrow_reader", None) or native.fetch_arrow_reader
        return (pa.table(batch) for batch in read(500_000))

    def _decoded(self, role: str, header: str) -> Array:
        """The value of each distinct cell, then of a null, by the code that reads in memory."""
        keys = self.engine.distinct(header)
        cells = pa.chunked_array([*keys.chunks, pa.nulls(1, keys.type)], keys.type)
        read = Columns(Cells(records.from_frame(pa.table({header: cells}))), self.plan)
        if role in _DATES:
            return read.dates(role)
        if role in terms.OUTCOME_ROLES:
            return read.meanings(header).astype(np.int64)
        return read.weights() if role == "weight" else read.whole(role)

    def _settled(self) -> Any:
        engine, plan = self.engine, self.plan
        own = {role: header for role in _CODED if (header := plan.column(role))}
        if "birth" in own:
            own.pop("age", None)
        names = {role: "outcome" if role == "status" else role for role in own}
        kept = {f"{names[role]}_key": engine.key(header) for role, header in own.items()}
        kept |= {
            f"by_{i}": engine.column(find_header(name, engine.headers))
            for i, name in enumerate(self.by)
        }
        kept |= {"line": engine.column(LINE)} if LINE in engine.columns else {}
        if numbered := plan.column("id"):
            kept["id"] = engine.column(numbered)
        is_ragged = (
            engine.column(RAGGED).cast(nw.Int64)
            if RAGGED in engine.columns
            else nw.lit(0, nw.Int64)
        )
        frame = engine.frame.select(**kept, reason=is_ragged * CODES["wrong-cell-count"])
        for role, header in own.items():
            name, coded = names[role], self._decoded(role, header)
            frame = frame.join(
                engine.lookup(engine.distinct(header), name, coded[:-1]),
                on=f"{name}_key",
                how="left",
            )
            frame = frame.with_columns(col(name).fill_null(coded[-1].item()))
        if plan.rule("state") == "invalidity":
            frame = frame.with_columns(state=nw.lit(STATES.index("invalidity"), nw.Int64))
        frame = (
            _with_outcomes(frame, plan.rule("open_by")) if "outcome" in names.values() else frame
        )
        return settle(frame, exit_is_return=bool(plan.plan.rule("exit_is_return")))

    def has_links(self) -> bool:
        """Whether some rows share an identifier, however few: the sample may hold none."""
        if self.plan.rule("key") != "id":
            return False
        named = self.claims.filter(col("id").cast(nw.String) != "")
        counts = named.group_by("id").agg(count=nw.len())
        return bool(len(self.engine.collect(counts.filter(col("count") > 1).head(1))))


def _with_outcomes(frame: Any, open_by: str) -> Any:
    """What `endings.ending` makes of one column of labels."""
    is_cancelled = (col("outcome") == CANCELLED) & (col("reason") == 0)
    unsaid = nw.lit(ONGOING)
    if open_by == "blank-exit":
        unsaid = nw.when(is_endless() | (col("exit") == MISSING)).then(ONGOING).otherwise(CLOSED)
    return frame.with_columns(
        reason=nw.when(is_cancelled).then(CODES["cancelled"]).otherwise(col("reason")),
        outcome=nw.when(col("outcome") == UNSAID).then(unsaid).otherwise(col("outcome")),
    )
