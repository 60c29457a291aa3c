"""One reduction from claims to weighted spells, which runs where the claims are."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
from narwhals import col

from survlaws._base.errors import refusal
from survlaws._base.notes import Note, note_to_json
from survlaws._claims import vocabulary
from survlaws._claims.codes import MISSING
from survlaws._claims.decode import CODED_ROLES, Dialect, decode, remarks
from survlaws._claims.read import notes_of, read_claims
from survlaws._claims.reasons import CODES, as_reasons
from survlaws._claims.settle import settle
from survlaws._files import formats, records
from survlaws._files.labels import tidy
from survlaws._spells import rules
from survlaws._spells.arrays import CAUSES, SPELL_COLUMNS
from survlaws._spells.builder import (
    SpellBuilder,
    check_states,
    close_window,
    deductible_column,
    observe,
    refuse_window,
    scope_of,
)
from survlaws._spells.engines import LINE, RAGGED, DuckEngine, engine_of, open_file
from survlaws._spells.observed import window_of
from survlaws._spells.rules import Scope

# Narrow keys keep millions of groups in memory.
_KEYS = {"reason": nw.Int8, "age": nw.Int8, "start": nw.Int32, "stop": nw.Int32, "cause": nw.Int8}


def reduce_claims(
    claims: Any,
    builder: SpellBuilder,
    *,
    by: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    outcomes: Mapping[str, str] | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    exit_is_return: bool = False,
) -> pd.DataFrame:
    """Reduce claims of any number to distinct weighted spells, where the claims are.

    The rules are those of `read_claims` and `SpellBuilder`, and the result is the same on every
    engine. On DuckDB and Spark each claim must be one row: payment periods and relapses are
    refused, and duplicates are not looked for.

    Parameters
    ----------
    claims : path, DuckDB relation, Spark DataFrame, or a frame in memory
        A Parquet or CSV file is read by an embedded DuckDB, within about 1 GB of memory.
    builder : SpellBuilder
        The window and conventions.
    by : list of str
        Other columns to keep, such as segments or covariates.
    columns, outcomes, dates, decimal, encoding, exit_is_return
        As for `read_claims`.

    Returns
    -------
    DataFrame
        Spells for any estimator, with `rows`: how many rows of claims each stands for. Excluded
        rows are there too, by reason, with weight 0.

    Examples
    --------
    >>> from survlaws import SpellBuilder, load_reference, reduce_claims, simulate_claims
    >>> simulate_claims(load_reference("bcac2010"), 5000, seed=1).to_parquet("claims.parquet")
    >>> spells = reduce_claims("claims.parquet", SpellBuilder(("2020-01-01", "2023-12-31")))
    >>> int(spells["rows"].sum()), sorted(spells["excluded"].unique())
    (5000, ['', 'before-window'])
    """
    dialect, by = Dialect(columns or {}, outcomes or {}, dates, decimal, exit_is_return), _names(by)
    if isinstance(claims, str | os.PathLike):
        with formats.reading(claims) as file, open_file(file, dialect, encoding) as opened:
            return Reduction(opened, dialect, builder, by).spells()
    records.check_options("frame", None, encoding)
    if (engine := engine_of(claims)) is not None:
        return Reduction(engine, dialect, builder, by).spells()
    read = read_claims(
        claims,
        columns,
        outcomes=outcomes,
        dates=dates,
        decimal=decimal,
        exit_is_return=exit_is_return,
    )
    observed = observe(read, builder)
    scope, coded = observed.scope, observed.claims.coded
    for place, name in enumerate(by):
        coded[f"by_{place}"] = read[vocabulary.find_header(name, read.columns)].array
    totals = _totals(rules.spells(nw.from_native(coded), scope), len(by)).to_native()
    return _finish(totals, by, scope, notes_of(read))


class Reduction:
    """The spells of claims that stay in their engine. Only distinct cells come to Python."""

    def __init__(
        self, engine: DuckEngine, dialect: Dialect, builder: SpellBuilder, by: list[str]
    ) -> None:
        self.engine, self.dialect, self.by = engine, dialect, by
        self.headers = [
            name for name in engine.frame.collect_schema() if name not in (LINE, RAGGED)
        ]
        self.roles = vocabulary.find_roles(
            self.headers, dialect.columns, lambda h: self._distinct(h).to_pylist()
        )
        self.scope: Scope = scope_of(builder)
        own = {role: self.roles[role] for role in CODED_ROLES if role in self.roles}
        own.pop("deductible", None)
        if column := deductible_column(
            builder, [*self.headers, *({"deductible"} & set(self.roles) - set(self.headers))]
        ):
            own["deductible"] = self.roles.get(column, column)
        self.keys = {role: self._distinct(header) for role, header in own.items()}
        if not len(next(iter(self.keys.values()))) and not len(engine.values(engine.frame.head(1))):
            raise refusal("no-claims")
        check_states(builder, len(set(vocabulary.state_codes(self._cells("state")))))
        self.claims = self._settled(own)
        self._refuse_linked_rows()
        if {"onset", "exit"}.isdisjoint(own):
            refuse_window(self.scope)
        else:
            self.scope = close_window(self.scope, self.claims)
        self.rows = rules.spells(self.claims, self.scope)

    def spells(self) -> pd.DataFrame:
        totals = self.engine.values(_totals(self.rows, len(self.by))).to_pandas()
        if (totals["reason"] == CODES["unknown-outcome"]).any():
            labels = self._cells("outcome")
            codes = vocabulary.outcome_codes(labels, self.dialect.outcomes)
            raise vocabulary.unknown_outcomes(
                self.roles["outcome"], [labels[i] for i in np.flatnonzero(codes < 0)]
            )
        return _finish(totals, self.by, self.scope, self.notes)

    def _distinct(self, header: str) -> Any:
        keys = self.engine.frame.select(key=self.engine.key(header)).unique()
        return self.engine.values(keys)["key"].drop_null().sort()

    def _cells(self, role: str) -> list[Any]:
        return list(self.keys[role].to_pylist()) if role in self.keys else []

    def _settled(self, own: dict[str, str]) -> Any:
        engine, present = self.engine, self.engine.frame.columns
        # A null is decoded with the rest, as the last cell.
        cells = {role: [*self._cells(role), *([None] if role != "state" else [])] for role in own}
        coded = decode(cells, self.roles | own, self.dialect)
        head = engine.values(engine.frame.head(200))
        others = {
            h: list(dict.fromkeys(map(tidy, head[h].to_pylist())))[:20]
            for h in self.headers
            if h not in self.roles.values()
        }
        self.notes = remarks(cells, self.roles, others, self.dialect)
        kept = {f"{role}_key": engine.key(header) for role, header in own.items()}
        kept |= {
            f"by_{i}": col(vocabulary.find_header(name, self.headers))
            for i, name in enumerate(self.by)
        }
        kept |= {"line": col(LINE)} if LINE in present else {}
        kept |= {"id": col(self.roles["id"])} if "id" in self.roles else {}
        kept |= (
            {"gap_days": col("gap_days").fill_null(0).cast(nw.Int64)}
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
        reason, present = nw.lit(0, nw.Int64), self.engine.frame.columns
        if "excluded" in present:
            for label in set(self._distinct("excluded").to_pylist()) & set(CODES):
                reason = (
                    nw.when(col("excluded").cast(nw.String) == label)
                    .then(CODES[label])
                    .otherwise(reason)
                )
        return (
            nw.when(col(RAGGED)).then(CODES["wrong-cell-count"]).otherwise(reason)
            if RAGGED in present
            else reason
        )

    def _refuse_linked_rows(self) -> None:
        """Rows that `read_claims` would merge cannot be taken as claims of their own."""
        sound = self.claims.filter(col("reason") == 0)
        suspects = []
        if "origin" in self.keys:
            suspects.append(
                sound.filter((col("origin") != MISSING) & (col("origin") != col("onset")))
            )
        if "id" in self.roles:
            named = sound.filter(col("id").cast(nw.String) != "")
            ends = named.group_by("id").agg(first=col("exit").min(), last=col("exit").max())
            suspects.append(ends.filter(col("first") != col("last")))
        if any(len(self.engine.values(rows.head(1))) for rows in suspects):
            raise refusal("rows-need-merging")


def _names(by: Sequence[str]) -> list[str]:
    names = [by] if isinstance(by, str) else list(by)
    if taken := [name for name in names if name in (*SPELL_COLUMNS, "rows")]:
        raise refusal("reserved-column", column=taken[0])
    return names


def _totals(spells: Any, kept: int) -> Any:
    keys = [*_KEYS, *(f"by_{place}" for place in range(kept))]
    spells = spells.with_columns(col(name).cast(kind) for name, kind in _KEYS.items())
    return spells.group_by(keys, drop_null_keys=False).agg(
        weight=col("weight").sum(), rows=nw.len()
    )


def _finish(totals: pd.DataFrame, by: list[str], scope: Scope, notes: list[Note]) -> pd.DataFrame:
    """The same columns, types and order of rows, whatever the engine."""
    kept = [f"by_{place}" for place in range(len(by))]
    for name in kept:
        if totals[name].dtype.kind not in "biuf":
            totals[name] = totals[name].astype(object).map(lambda cell: tidy(cell) or None)
    totals = totals.sort_values([*_KEYS, *kept], ignore_index=True)
    spells = totals[["age", "start", "stop"]].astype(np.int64)
    spells["cause"] = pd.Categorical.from_codes(totals["cause"].to_numpy(dtype=np.int8), CAUSES)
    spells["weight"] = totals["weight"].to_numpy(dtype=float)
    spells["excluded"] = as_reasons(totals["reason"].to_numpy(dtype=np.int8))
    spells["rows"] = totals["rows"].to_numpy(dtype=np.int64)
    for name, column in zip(by, kept, strict=True):
        spells[name] = totals[column]
    spells.attrs = {
        "window": list(window_of(scope)),
        "notes": [note_to_json(item) for item in notes],
    }
    return spells
