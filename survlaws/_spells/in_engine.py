"""Claims of one row each, reduced to spells inside DuckDB or Spark."""

from collections.abc import Iterable
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
import pyarrow as pa
from narwhals import col

from survlaws._claims import vocabulary
from survlaws._claims.codes import MISSING
from survlaws._claims.decode import CODED_ROLES, Dialect, decode
from survlaws._claims.reasons import CODES
from survlaws._claims.settle import settle
from survlaws._claims.states import state_codes
from survlaws._spells import rules
from survlaws._spells.builder import (
    SpellBuilder,
    check_states,
    close_window,
    deductible_column,
    refuse_window,
    scope_of,
)
from survlaws._spells.engines import LINE, RAGGED, DuckEngine
from survlaws._spells.rules import Scope

# Narrow keys keep millions of groups in memory.
KEYS = {"reason": nw.Int8, "age": nw.Int8, "start": nw.Int32, "stop": nw.Int32, "cause": nw.Int8}


def totals_of(spells: Any, kept: int) -> Any:
    keys = [*KEYS, *(f"by_{place}" for place in range(kept))]
    spells = spells.with_columns(col(name).cast(kind) for name, kind in KEYS.items())
    return spells.group_by(keys, drop_null_keys=False).agg(
        weight=col("weight").sum(), rows=nw.len()
    )


class InEngine:
    """The spells of claims that stay in their engine. Only distinct cells come to Python."""

    def __init__(
        self,
        engine: DuckEngine,
        roles: dict[str, str],
        dialect: Dialect,
        builder: SpellBuilder,
        by: list[str],
    ) -> None:
        self.engine, self.roles, self.dialect, self.by = engine, roles, dialect, by
        self.headers = [name for name in engine.columns if name not in (LINE, RAGGED)]
        self.scope: Scope = scope_of(builder)
        own = {role: roles[role] for role in CODED_ROLES if role in roles}
        own.pop("deductible", None)
        if column := deductible_column(
            builder.deductible, [*self.headers, *({"deductible"} & set(roles) - set(self.headers))]
        ):
            own["deductible"] = roles.get(column, column)
        self.keys = {role: engine.distinct(header) for role, header in own.items()}
        check_states(builder, len(set(state_codes(self._cells("state"), {}))))
        self.claims = self._settled(own)
        if {"onset", "exit"}.isdisjoint(own):
            refuse_window(self.scope)
        else:
            self.scope = close_window(self.scope, self.claims)
        self.rows = rules.spells(self.claims, self.scope)

    def totals(self) -> pd.DataFrame:
        totals = self.engine.values(totals_of(self.rows, len(self.by))).to_pandas()
        if (totals["reason"] == CODES["unknown-outcome"]).any():
            labels = self._cells("outcome")
            codes = vocabulary.outcome_codes(labels, self.dialect.outcomes)
            raise vocabulary.unknown_outcomes(
                self.roles["outcome"], [labels[i] for i in np.flatnonzero(codes < 0)]
            )
        return totals

    def excluded(self) -> Iterable[Any]:
        columns = ["line", *(["id"] if "id" in self.roles else []), "reason"]
        native: Any = self.rows.filter(col("reason") != 0).select(*columns).sort("line").to_native()
        read = getattr(native, "to_arrow_reader", None) or native.fetch_arrow_reader
        return (pa.table(batch) for batch in read(500_000))

    def _cells(self, role: str) -> list[Any]:
        return list(self.keys[role].to_pylist()) if role in self.keys else []

    def _settled(self, own: dict[str, str]) -> Any:
        engine, present = self.engine, self.engine.columns
        # A null is decoded with the rest, as the last cell.
        cells = {role: [*self._cells(role), *([None] if role != "state" else [])] for role in own}
        coded = decode(cells, self.roles | own, self.dialect)
        kept = {f"{role}_key": engine.key(header) for role, header in own.items()}
        kept |= {
            f"by_{i}": engine.column(vocabulary.find_header(name, self.headers))
            for i, name in enumerate(self.by)
        }
        kept |= {"line": engine.column(LINE)} if LINE in present else {}
        kept |= {"id": engine.column(self.roles["id"])} if "id" in self.roles else {}
        kept |= (
            {"gap_days": engine.column("gap_days").fill_null(0).cast(nw.Int64)}
            if "gap_days" in present
            else {}
        )
        frame = engine.frame.select(**kept, reason=self._earlier_reasons())
        for role, keys in self.keys.items():
            frame = frame.join(
                engine.lookup(keys, role, coded[role][: len(keys)]), on=f"{role}_key", how="left"
            )
            frame = frame.with_columns(
                col(role).fill_null(MISSING if role == "state" else coded[role][-1].item())
            )
        return settle(frame, exit_is_return=self.dialect.exit_is_return)

    def _earlier_reasons(self) -> nw.Expr:
        """Rows that the text reader, or an earlier `read_claims`, had already set aside."""
        reason, present = nw.lit(0, nw.Int64), self.engine.columns
        if "excluded" in present:
            for label in set(self.engine.distinct("excluded").to_pylist()) & set(CODES):
                reason = (
                    nw.when(self.engine.column("excluded").cast(nw.String) == label)
                    .then(CODES[label])
                    .otherwise(reason)
                )
        return (
            nw.when(self.engine.column(RAGGED)).then(CODES["wrong-cell-count"]).otherwise(reason)
            if RAGGED in present
            else reason
        )

    def has_links(self) -> bool:
        """Whether some rows share an identifier, however few: the sample may hold none."""
        if "id" not in self.roles or self.dialect.rows == "claims":
            return False
        named = self.claims.filter(col("id").cast(nw.String) != "")
        counts = named.group_by("id").agg(count=nw.len())
        return bool(len(self.engine.values(counts.filter(col("count") > 1).head(1))))
