"""From records under their header to standard claims."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from survlaws._base.arrays import group_rows
from survlaws._base.errors import SurvlawsError, listing, refusal
from survlaws._base.notes import Note, note, note_to_json
from survlaws._base.time import YEAR, iso_date
from survlaws._base.types import Array
from survlaws._claims import ledger, merge, stamps, vocabulary
from survlaws._claims.amounts import (
    are_by_unit,
    are_daily,
    are_units,
    end_ages,
    per_year,
    rates_of_totals,
    units_of,
)
from survlaws._claims.cells import Cells, is_dates
from survlaws._claims.coded import apply, as_dates, day_numbers, dummy_births, last_day_seen, reach
from survlaws._claims.codes import MISSING, ONGOING, OUTCOMES, STATES, UNREADABLE
from survlaws._claims.decode import CODED_ROLES, NUMBER_ROLES, Dialect, decode, remarks
from survlaws._claims.lines import Clues, what_rows_are
from survlaws._claims.pieces import PIECE
from survlaws._claims.reasons import CODES, as_reasons
from survlaws._claims.settle import settle
from survlaws._claims.states import link_states, split_at_invalidity
from survlaws._files import records
from survlaws._files.labels import is_empty, plain, tidy

_OWN_COLUMNS = ("line", "excluded", "gap_days")
_AMOUNTS = ("benefit", "invalidity_benefit", "paid")
_LINKED = (
    "merged-periods",
    "claims-by-dates",
    "claims-by-key",
    "states-linked",
    "passage-implied",
    "joined-categories",
)


class Reader:
    """After `claims`, `decided` holds what the whole file showed, to read any part of it alike."""

    def __init__(
        self, found: records.Records, dialect: Dialect, *, are_pieces: bool = False
    ) -> None:
        self.found, self.dialect, self.are_pieces = found, dialect, are_pieces
        self.cells = cells = Cells(found, dialect.decimal)
        self.roles = dict(dialect.roles) or vocabulary.find_roles(
            list(cells.values), dialect.columns, cells.values.__getitem__, dialect.states
        )
        if not len(found.frame):
            raise refusal("no-claims")
        self.own = self._own_columns()
        used = {*self.roles.values(), *self.own}
        self.others = [h for h in cells.values if h not in used and not cells.is_padding(h)]
        self.notes: list[Note] = []
        self.decided = dialect
        self.factor: float | None = None
        self.extracted: str | None = None  # the date that every row is stamped with

    def claims(self) -> pd.DataFrame:
        coded = self._coded()
        for role in (role for role in _AMOUNTS if role in self.roles):
            self._add_amounts(coded, role)
        self._add_allowance(coded)
        if "end_age" in self.roles:
            header = self.roles["end_age"]
            coded["end_age"] = end_ages(self.cells.values[header])[self.cells.codes[header]]
        self._merge(coded)
        self.notes += dummy_births(coded)
        coded, rows = self._split(coded) if "invalidity_onset" in coded.columns else (coded, None)
        index = self.found.frame.index if rows is None else None
        claims = pd.DataFrame(self._standard_columns(coded, rows), index=index, copy=False)
        claims.attrs = {
            "columns": self.roles,
            "notes": [note_to_json(item) for item in self.notes],
            "rows": self.decided.kind or "claims",
            "per_year": self.factor,
            "extracted": self.extracted,
            "state": vocabulary.state_in_header(self.roles),
        }
        return claims

    def _split(self, coded: pd.DataFrame) -> tuple[pd.DataFrame, Array]:
        """A row for each state of each claim, and the row of the file that each comes from."""
        labels = [self.cells.labels(self.roles[r]) for r in ("person", "id") if r in self.roles]
        if "birth" in coded.columns:  # a pension may have a number of its own
            owners = [coded["birth"].to_numpy(), *(labels[:1] if "person" in self.roles else [])]
        else:
            owners = labels[:1] or [coded["age"].to_numpy()]
        has_ends = (coded["outcome"][coded["reason"] == 0] != ONGOING).any()
        coded, rows = split_at_invalidity(coded, owners)
        added = coded[len(self.found.frame) :]
        self.notes += [note("both-states", count=len(added))] if len(added) else []
        is_unfollowed = (added["outcome"][added["reason"] == 0] == ONGOING).all()
        if len(added) >= 50 and has_ends and is_unfollowed:
            self.notes.append(note("invalidities-unfollowed", count=len(added)))
        return coded, rows

    @property
    def is_plain(self) -> bool:
        """After `claims`: whether each row was a claim that its own cells settle."""
        roles, dialect = set(self.roles), self.dialect
        is_linked = any(item.code in _LINKED for item in self.notes) or "origin" in roles
        is_told = dialect.drops_duplicates or dialect.states or dialect.rows not in (None, "claims")
        has_rule = dialect.max_gap is not None or dialect.open_within is not None
        is_usual = roles.isdisjoint(("status", "invalidity_onset")) and roles & {"exit", "duration"}
        return bool(
            is_usual
            and self.decided.kind in (None, "claims")
            and not (is_linked or is_told or has_rule)
        )

    def _own_columns(self) -> list[str]:
        """The columns that an earlier `read_claims` added, if these claims come from one."""
        values = self.cells.values
        if "excluded" in values and {tidy(v) for v in values["excluded"]} <= set(CODES):
            return [name for name in _OWN_COLUMNS if name in values]
        return []

    def _coded(self) -> pd.DataFrame:
        frame, codes, values = self.found.frame, self.cells.codes, self.cells.values
        for role, stand_in in (("birth", "age"), ("onset", "duration"), ("exit", "duration")):
            self._replace_if_empty(role, stand_in)
        headers = {role: self.roles[role] for role in CODED_ROLES if role in self.roles}
        typed = {
            r: h for r, h in headers.items() if r in vocabulary.DATE_ROLES and is_dates(frame[h])
        }
        cells = {role: values[header] for role, header in headers.items() if role not in typed}
        decoded = decode(cells, self.roles, self.dialect)
        columns = {role: decoded[role][codes[headers[role]]] for role in cells}
        columns |= {role: day_numbers(frame[header]) for role, header in typed.items()}
        columns["reason"] = np.where(self.found.ragged, CODES["wrong-cell-count"], 0)
        if self.own:
            earlier = np.array([CODES[tidy(label)] for label in values["excluded"]])[
                codes["excluded"]
            ]
            columns["reason"] = np.where(earlier > 0, earlier, columns["reason"])
        if "gap_days" in self.own:
            columns["gap_days"] = np.nan_to_num(self.cells.numbers("gap_days")[0]).astype(np.int64)
        if "state" in columns:
            columns["reason"][columns["state"] == MISSING] = CODES["other-cover"]
            columns["state"] = np.maximum(columns["state"], 0)
        if "status" in columns:
            self._merge_status(columns)
        if {"exit", "duration"}.isdisjoint(self.roles):
            columns["exit"] = np.full(len(frame), MISSING)
        coded = apply(
            settle, pd.DataFrame(columns, copy=False), exit_is_return=self.dialect.exit_is_return
        )
        others = {h: values[h][:20] for h in self.others if not (self.are_pieces and h == PIECE)}
        self.notes += remarks(cells, self.roles, others, self.dialect)
        if self.found.skipped:
            self.notes.append(note("layout-rows", lines=listing(self.found.skipped, quote=False)))
        self._check_outcomes(coded)
        return coded

    def _merge_status(self, columns: dict[str, Array]) -> None:
        """A status speaks where the reason for the exit is empty."""
        status, is_blank = columns.pop("status"), self.cells.blanks(self.roles["outcome"])
        has_no_end = is_blank & (columns.get("exit", MISSING) == MISSING)
        if len(np.unique(self.cells.codes[self.roles["status"]][has_no_end])) == 1:
            status = np.where(
                has_no_end & (status == UNREADABLE), ONGOING, status
            )  # its word for open
        is_blank &= "" not in self.dialect.outcomes
        self._refuse_unknown("status", is_blank & (status == UNREADABLE) & ~self.found.ragged)
        columns["outcome"] = np.where(is_blank, status, columns["outcome"])

    def _replace_if_empty(self, role: str, stand_in: str) -> None:
        """Use an age or a duration where the date it stands for has a column but no values."""
        if role in self.roles and all(
            is_empty(tidy(v)) for v in self.cells.values[self.roles[role]][:5]
        ):
            if stand_in in self.others:
                self.others.remove(stand_in)
                self.roles[stand_in] = stand_in
            if stand_in in self.roles:
                del self.roles[role]

    def _refuse_unknown(self, role: str, is_unknown: Array) -> None:
        if is_unknown.any():
            header = self.roles[role]
            labels = [
                self.cells.values[header][c]
                for c in pd.unique(self.cells.codes[header][is_unknown])
            ]
            raise vocabulary.unknown_outcomes(header, labels, self.found.lines[is_unknown.argmax()])

    def _check_outcomes(self, coded: pd.DataFrame) -> None:
        if "outcome" not in self.roles:
            return
        self._refuse_unknown("outcome", (coded["reason"] == CODES["unknown-outcome"]).to_numpy())
        is_blank = self.cells.blanks(self.roles["outcome"])
        if "status" in self.roles:
            is_blank &= self.cells.blanks(self.roles["status"])
        if is_blank.any() and "" not in self.dialect.outcomes:
            is_sound = coded["reason"] == 0
            is_early = coded["exit"].between(UNREADABLE + 1, coded["onset"][is_sound].max() - 90)
            coded["is_blank"] = (is_sound & is_early & is_blank).to_numpy()

    def _add_amounts(self, coded: pd.DataFrame, role: str) -> None:
        """A benefit whose header was recognised with its unit becomes a yearly one."""
        header, is_named = self.roles[role], role in self.dialect.columns
        try:
            amounts, unreadable = self.cells.numbers(header)
        except SurvlawsError:  # no question on a column that most jobs can do without
            if is_named or header not in vocabulary.kept_headers(self.roles, {}):
                raise
            self.others.append(self.roles.pop(role))
            return
        coded[role], factor = amounts, per_year(header)
        if factor is None and unreadable[0] and not self.dialect.roles:  # a line of units
            factor = per_year(tidy(self.cells.values[header][self.cells.codes[header][0]]))
        if role == "paid":
            return
        if role == "benefit" and (units := self._units(amounts, factor)) is not None:
            coded["benefit"], factor = amounts * units, 1.0
            self.notes.append(note("benefit-by-unit", column=header, unit=self.roles["unit"]))
        elif role == "benefit" and (rates := rates_of_totals(coded, amounts)) is not None:
            coded["benefit"], coded["paid"], factor = rates, amounts, 1.0
            self.notes.append(note("benefit-from-totals", column=header))
        elif factor == YEAR and not (is_named or are_daily(coded, amounts)):
            del coded[role]
            self.others.append(self.roles.pop(role))
            self.notes.append(note("not-daily", column=header))
            return
        elif factor not in (None, 1) and not (is_named and "invalidity_benefit" not in self.roles):
            self.notes.append(note("benefit-by-year", column=header, factor=factor))
            coded[role], factor = amounts * factor, 1.0
        if role == "benefit" or "invalidity_onset" in self.roles:
            self.factor = factor or self.factor
        if unreadable.any():
            line = self.found.lines[unreadable.argmax()]
            count, share = unreadable.sum(), reach(coded, unreadable)
            self.notes.append(note("unreadable-benefit", count=count, line=line, reach=share))

    def _add_allowance(self, coded: pd.DataFrame) -> None:
        """With both a daily allowance and a pension, each is for its own state."""
        is_told = not {"benefit", "invalidity_benefit"}.isdisjoint(self.dialect.columns)
        header = None if is_told else vocabulary.daily_beside_pension(self.roles, self.others)
        if header is None or "benefit" not in coded.columns:
            return
        with suppress(SurvlawsError):  # it stays a column like any other
            if are_daily(coded, amounts := self.cells.numbers(header)[0]) and (amounts > 0).any():
                coded["invalidity_benefit"], self.factor = coded["benefit"], 1.0
                coded["benefit"] = np.where(amounts > 0, YEAR * amounts, coded["benefit"])
                self.notes.append(note("two-benefits", daily=header, pension=self.roles["benefit"]))

    def _units(self, amounts: Array, stated: float | None) -> Array | None:
        """Times in a year of each row's benefit, where a column gives them."""
        values, codes, dialect = self.cells.values, self.cells.codes, self.dialect
        is_free = stated is None and not dialect.roles and "unit" not in dialect.columns
        for header in (h for h in self.others if is_free and are_units(h, values[h])):
            found = are_by_unit(amounts, units_of(values[header])[codes[header]])
            self.notes += [note("unused-unit", column=header)] if found is None else []
            self.roles |= {"unit": header} if found else {}
        if "unit" not in self.roles:
            return None
        header = self.roles["unit"]
        units = units_of(values[header])[codes[header]]
        if (is_unknown := ~(units > 0) & (amounts > 0)).any():
            row = is_unknown.argmax()
            cell, line = tidy(values[header][codes[header][row]])[:60], self.found.lines[row]
            raise refusal("unknown-unit", column=header, cell=cell, line=line)
        return np.asarray(units)

    def _merge(self, coded: pd.DataFrame) -> None:
        dialect, codes = self.dialect, self.cells.codes
        aside = {*self.own, *([PIECE] if self.are_pieces else [])}
        content = group_rows([own for header, own in codes.items() if header not in aside])[0]
        if {"onset", "exit"}.isdisjoint(self.roles):
            # Without dates, equal rows are ordinary, and nothing can be ordered in time.
            if (
                dialect.max_gap is not None
                or dialect.open_within is not None
                or dialect.rows not in (None, "claims")
            ):
                raise refusal("gap-without-dates")
            if dialect.drops_duplicates:
                self.notes += merge.mark_duplicates(coded, content, drop=True)
            return
        ids, people = (
            self.cells.labels(self.roles[r]) if r in self.roles else None for r in ("id", "person")
        )
        others = {header: codes[header] for header in self.others if header not in aside}
        self._merge_lines(
            coded,
            Clues(content, ids, people, self._stamps(coded, content), self.are_pieces, others),
        )
        if people is not None:
            is_invalid = coded.get("state", vocabulary.state_in_header(self.roles) is not None) == 1
            self.notes += merge.join_categories(coded, people, np.asarray(is_invalid))
        if "origin" in self.roles:
            self.notes += merge.join_by_origin(coded, people)
        if dialect.max_gap is not None:
            owners = ids if people is None else people
            if owners is None:
                raise refusal("gap-without-person")
            self.notes += merge.join_by_gap(coded, owners, dialect.max_gap)
        if "is_blank" in coded.columns:
            touched = (
                coded.pop("is_blank") & (coded["reason"] == 0) & (coded["outcome"] == ONGOING)
            ).to_numpy()
            touched = (
                touched
                & (coded["exit"] <= coded["onset"][coded["reason"] == 0].max() - 90).to_numpy()
            )
            if count := touched.sum():
                self.notes.append(note("blank-status", count=count, reach=reach(coded, touched)))
        self._settle_open(coded)

    def _merge_lines(self, coded: pd.DataFrame, clues: Clues) -> None:
        dialect = self.dialect
        lines = what_rows_are(coded, clues, dialect)
        self.notes += lines.notes
        self.decided = replace(dialect, roles=self.roles, kind=lines.kind, key=lines.key)
        if lines.kind == "inventories":
            assert clues.stamps is not None
            stamps.check_known(clues.stamps, self.roles.get("extracted", PIECE))
            latest = clues.stamps.max() if dialect.latest is None else dialect.latest
            owners = clues.content if lines.owners is None else lines.owners
            self.notes += ledger.keep_latest(coded, owners, clues.stamps, latest)
            self.decided = replace(self.decided, latest=latest)
            coded["inventory"] = clues.stamps
        if lines.kind == "payments" and lines.owners is not None:
            has_sums = "paid" in coded.columns
            if (is_back := self._taken_back()).any():
                amounts = coded.get("paid", coded.get("benefit", pd.Series(1.0, coded.index)))
                coded["paid"] = amounts.mask(is_back, -amounts.abs())
                self.notes.append(note("marked-lines", count=is_back.sum()))
            if "paid" in coded.columns:
                self.notes += ledger.cancel_reversals(coded, lines.owners)
            ledger.date_adjustments(coded, lines.owners, has_status="outcome" in self.roles)
            if has_sums or "benefit" in coded.columns:
                ledger.keep_lines(coded, has_sums=has_sums)
        # Two equal payments are no duplicates of a claim, unless the user says so.
        if lines.kind != "payments" or dialect.drops_duplicates:
            self.notes += merge.mark_duplicates(coded, clues.content, drop=dialect.drops_duplicates)
        if lines.owners is not None:
            self.notes += merge.merge_periods(coded, lines.owners, clues.content, self.decided)
        if "state" in coded.columns:
            has_owners = lines.owners is not None or clues.people is not None
            self.notes += link_states(coded, clues.ids, clues.people, has_owners=has_owners)
        if "paid" not in self.roles and "paid" in coded.columns:
            del coded["paid"]

    def _stamps(self, coded: pd.DataFrame, content: Array) -> Array | None:
        dialect, cells = self.dialect, self.cells
        is_free = not (
            self.are_pieces or dialect.roles or "extracted" in {*self.roles, *dialect.columns}
        )
        if is_free and (header := stamps.stamp_column(coded, cells, self.others, content)):
            self.roles["extracted"] = header
        if "extracted" in self.roles:
            days = stamps.from_column(cells, self.roles, dialect)
            if days.min() == days.max() > UNREADABLE:
                self.extracted = iso_date(int(days[0]))
            return days
        if not self.are_pieces:
            return None
        return stamps.from_pieces(
            coded, cells.codes[PIECE], are_inventories=dialect.rows == "inventories"
        )

    def _taken_back(self) -> Array:
        """Lines that a label, not their sign, marks as cancellations or deductions."""
        marked = np.zeros(len(self.found.frame), dtype=bool)
        for header in (h for h in self.others if 1 < len(self.cells.values[h]) <= 30):
            labels = [
                ledger.TAKEN_BACK.match(plain(value)) is not None
                for value in self.cells.values[header]
            ]
            marked |= np.array(labels)[self.cells.codes[header]]
        return marked

    def _settle_open(self, coded: pd.DataFrame) -> None:
        """Payment lines with no status do not say which claims go on."""
        dialect, days = self.dialect, self.dialect.open_within
        if days is not None and "outcome" in self.roles:
            raise refusal("open-within-and-status", column=self.roles["outcome"])
        if days is not None:
            last = dialect.last_paid or last_day_seen(nw.from_native(coded)) or MISSING
            self.notes = [item for item in self.notes if item.code != "no-status"]
            self.notes += ledger.open_if_recent(coded, days, last)
            self.decided = replace(self.decided, last_paid=last)
        elif self.decided.kind == "payments" and "outcome" not in self.roles and dialect.asks:
            is_open = (coded["outcome"] == ONGOING) & (coded["reason"] == 0)
            if not (is_open & (coded.get("entry", 0) != MISSING)).any():
                raise refusal("ledger-without-status", days=ledger.likely_delay(coded))

    def _standard_columns(self, coded: pd.DataFrame, rows: Array | None) -> dict[str, Any]:
        """`rows` gives the row of the file that each coded row comes from, if they differ."""

        def spread(column: Any) -> Any:
            return column if rows is None else column[rows]

        columns: dict[str, Any] = {
            r: spread(self.cells.texts(self.roles[r])) for r in ("id", "person") if r in self.roles
        }
        is_dated = not {"onset", "exit"}.isdisjoint(self.roles)
        for role in vocabulary.DATE_ROLES:
            if role in coded.columns and (is_dated or role not in ("onset", "exit")):
                columns[role] = as_dates(coded[role].to_numpy())
            elif role in ("birth", "onset", "exit"):
                columns[role] = as_dates(np.full(len(coded), MISSING))
        columns["outcome"] = pd.Categorical.from_codes(np.maximum(coded["outcome"], -1), OUTCOMES)
        if "state" in coded.columns:
            columns["state"] = pd.Categorical.from_codes(coded["state"], STATES)
        for name in (name for name in ledger.LINE_DATES if name in coded.columns):
            columns[name] = as_dates(coded[name].to_numpy())
        for role in (*NUMBER_ROLES, *_AMOUNTS, "end_age", "gap_days", *ledger.LINE_NUMBERS):
            if role in coded.columns:
                columns[role] = np.where(coded[role] <= UNREADABLE, np.nan, coded[role])
        kept = vocabulary.kept_headers(self.roles, self.dialect.columns)
        for header in (
            h for h in self.cells.values if h in self.others or (h in kept and h not in columns)
        ):
            is_taken = header in columns or header in (*vocabulary.RESERVED, *_OWN_COLUMNS)
            columns[f"{header}_input" if is_taken else header] = spread(self.cells.as_given(header))
        has_lines = self.found.is_typed and "line" in self.own
        lines = self.found.frame["line"].array if has_lines else self.found.lines
        return columns | {"line": spread(lines), "excluded": as_reasons(coded["reason"].to_numpy())}
