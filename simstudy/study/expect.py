"""What a study expects of its results: the entries under `expect`, inline or from tables."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from simstudy.base.errors import InputError, KeyPath, unknown
from simstudy.base.spec import Count, Number, Positive, Spec, Whole, validate
from simstudy.measures.builtin import OF_SAMPLES, RATES, measure_named
from simstudy.reading.keys import TableKeys
from simstudy.study.document import Document, parse_document
from simstudy.study.measures import MeasureName, require_measure, summary_measures
from simstudy.study.values import check_selection, selects, show

if TYPE_CHECKING:
    from simstudy.reading.records import Record

MAX_FILE_BYTES = 4 * 1024 * 1024
_FIGURES = ("value", "min", "max", "mcse", "detect", "max_failure")
_WORDS = ("method", "target", "disagreement", "note")
_REMARKS = ("notes", "remark", "remarks", "comment", "comments", "source")

Level = Number | Literal["nominal"]


class Entry(Spec):
    """What is expected of one measure: a `value`, a `min` or `max`, or Bradley's limits."""

    method: str = Field("", description="The method's label. A measure of the samples needs none.")
    measure: MeasureName
    target: str | None = Field(None, description="Left out, the method's main target.")
    where: dict[str, Any] = Field(
        {}, description="Values of varied paths; left out, all scenarios."
    )
    value: Level | None = Field(None, description="Exact, unless `replicates` or `mcse` is given.")
    replicates: Count | None = Field(None, description="The replicates behind a published value.")
    mcse: Annotated[Number, Field(ge=0)] | None = Field(None, description="Its published MCSE.")
    decimals: Annotated[Whole, Field(ge=-20, le=30)] | None = Field(
        None, description="The decimals it is rounded to; for a published value, those typed."
    )
    min: Level | None = None
    max: Level | None = None
    bradley: Literal["liberal", "stringent"] | None = Field(
        None, description="An error rate within 50% (liberal) or 10% (stringent) of the nominal."
    )
    detect: Positive | None = Field(None, description="A difference that the check must detect.")
    max_failure: Annotated[Number, Field(ge=0, le=1)] = Field(
        0.5, description="The entry fails if a larger share of replicates has no answer."
    )
    disagreement: str | None = Field(None, description="Why this value is known not to agree.")
    optional: bool = Field(False, description="Skip cells where the method lacks the measure.")
    note: str = ""

    @property
    def is_published(self) -> bool:
        return self.replicates is not None or self.mcse is not None

    @model_validator(mode="after")
    def _states_one_thing(self) -> Self:
        has_range = self.min is not None or self.max is not None
        if (self.value is not None) + has_range + (self.bradley is not None) != 1:
            raise InputError("give exactly one of: `value`; `min` and/or `max`; `bradley`")
        for key in ("replicates", "mcse", "decimals"):
            if getattr(self, key) is not None and not isinstance(self.value, float):
                raise InputError(f"`{key}` goes only with a number under `value`", (key,))
        if isinstance(self.min, float) and isinstance(self.max, float) and self.min > self.max:
            raise InputError(f"is more than `max`, {self.max:g}", ("min",))
        if self.disagreement is not None and not self.disagreement.strip():
            raise InputError("should say why the values disagree", ("disagreement",))
        by_mcse_alone = self.measure in RATES and self.mcse is not None and not self.replicates
        if by_mcse_alone and (self.mcse == 0 or self.value in (0, 1)):
            raise InputError("tells nothing at a rate of 0 or 1; give `replicates`", ("mcse",))
        return self

    @model_validator(mode="after")
    def _fits_the_measure(self) -> Self:
        measure = measure_named(self.measure)
        if not self.method and self.measure not in OF_SAMPLES:
            raise InputError("'method' is missing")
        if self.target is not None and self.measure in OF_SAMPLES:
            raise InputError(f"{self.measure} belongs to the samples; leave this out", ("target",))
        has_nominal, is_share = measure.nominal is not None, measure.is_rate or measure.is_share
        for key in ("value", "min", "max", "bradley"):
            given = getattr(self, key)
            if isinstance(given, str) and not has_nominal:
                raise InputError(f"{self.measure} has no nominal level", (key,))
            if isinstance(given, float) and is_share and not 0 <= given <= 1:
                hint = f"; for a percentage, write {given:g}%" if 1 < given <= 100 else ""
                raise InputError(
                    f"a rate lies between 0 and 1, but this is {given:g}{hint}", (key,)
                )
        return self


class FileEntry(TableKeys):
    """A table of entries, relative to the study: a column for each key and varied path."""

    file: str


class Expectation(Entry):
    """An entry as it was read, with the file and line that it stands on.

    The first entry of a table has, under `reading`, any notes on how that table was read.
    """

    source: str = ""
    reading: tuple[str, ...] = ()


class _Known(NamedTuple):
    """What an entry may name: each scenario's varied values, the methods and the measures."""

    scenarios: Sequence[Mapping[str, Any]]
    methods: Sequence[str]
    measures: Sequence[str]


def read_expectations(
    document: Document,
    folder: Path,
    scenarios: Sequence[Mapping[str, Any]],
    methods: Sequence[str],
    measures: Sequence[str] | None = None,
) -> list[Expectation]:
    """The entries under the document's `expect`, checked against the scenarios' varied values."""
    known = _Known(scenarios, methods, [*(measures or summary_measures()), *OF_SAMPLES])
    found = []
    for path, item in _items(document.data.get("expect")):
        try:
            if isinstance(item, str | Path):
                item = {"file": str(item)}
            if isinstance(item, Mapping) and "file" in item:
                found += _read_file(validate(FileEntry, item), folder, known)
            else:
                found.append(_read_entry(item, document, path, known))
        except InputError as error:
            raise error.under(*path) from None
    return found


def _items(given: Any) -> Iterator[tuple[KeyPath, Any]]:
    if isinstance(given, list | tuple):
        yield from ((("expect", position), item) for position, item in enumerate(given))
    elif given is not None:
        yield ("expect",), given


def _read_entry(item: Any, document: Document, path: KeyPath, known: _Known) -> Expectation:
    scenarios, methods, measures = known
    if isinstance(item, Mapping) and "measure" in item:
        require_measure(item["measure"], measures, ("measure",))
    data = _as_meant(item, document.texts, path) if isinstance(item, Mapping) else item
    entry = validate(Entry, data)
    if entry.method and entry.method not in methods:
        raise InputError(unknown("method", entry.method, methods), ("method",))
    try:
        check_selection(entry.where, scenarios)
    except InputError as error:
        raise error.under("where") from None
    if not any(selects(entry.where, values) for values in scenarios):
        raise InputError(f"no scenario has all of {show(entry.where)}", ("where",))
    fields = dict(entry) | {"where": {key: _plain(value) for key, value in entry.where.items()}}
    if entry.is_published and entry.decimals is None:
        fields["decimals"] = _decimals(document.texts.get((*path, "value"), item["value"]), entry)
    source = str(document.locate(InputError("", path)))
    return Expectation.model_validate({**fields, "source": source})


def _as_meant(item: Mapping[str, Any], texts: Mapping[KeyPath, str], path: KeyPath) -> dict:
    """Labels as they were typed, whatever YAML makes of them, and percentages as numbers."""
    data = dict(item)
    if isinstance(data.get("disagreement"), bool):
        raise InputError("should say why the values disagree", ("disagreement",))
    for key in _WORDS:
        if typed := texts.get((*path, key)):
            data[key] = data[key] if isinstance(data[key], str) else typed
    if isinstance(data.get("where"), Mapping) and "case" in data["where"]:
        case, at = data["where"]["case"], (*path, "where", "case")
        names = enumerate(case) if isinstance(case, list) else ()
        listed = [n if isinstance(n, str) else texts.get((*at, i), n) for i, n in names]
        case = case if isinstance(case, str) else listed or texts.get(at, case)
        data["where"] = {**data["where"], "case": case}
    for key in _FIGURES:
        if isinstance(data.get(key), str) and data[key].endswith("%"):
            measure = measure_named(str(data.get("measure")))
            is_rate = measure.is_rate or measure.is_share or key == "max_failure"
            if not is_rate and not measure.is_percentage:
                raise InputError(f"{data.get('measure')} is not a percentage", (key,))
            number = _decimal(data[key], is_rate)
            data[key] = data[key] if number is None else float(number)
    return data


def _decimal(typed: Any, is_rate: bool) -> Decimal | None:
    text = str(typed).strip()
    try:
        number = Decimal(text.removesuffix("%"))
        return number.scaleb(-2) if is_rate and text.endswith("%") else number
    except ArithmeticError:
        return None


def _decimals(typed: Any, entry: Entry) -> int | None:
    """The decimals of a printed value. A bare 0 is not rounded, and a rate has at least two."""
    measure = measure_named(entry.measure)
    number = _decimal(typed, measure.is_rate or measure.is_share)
    decimals = 30 if number is None else max(-20, min(30, -int(number.as_tuple().exponent)))
    if entry.measure in RATES:
        return None if entry.value in (0, 1) and decimals < 2 else max(decimals, 2)
    return None if entry.value == 0 and str(typed) == "0" else decimals


def _plain(value: Any) -> Any:
    """A value that JSON can hold: a function stands as its name."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return show(value) if callable(value) else value


def _read_file(given: FileEntry, folder: Path, known: _Known) -> list[Expectation]:
    from simstudy.reading.records import read_records  # pandas is slow to import

    columns = [*(key for key in Entry.model_fields if key != "where"), *known.scenarios[0]]
    file = folder / Path(given.file).expanduser()
    found: list[Expectation] = []
    for record in read_records(file, given.settings(MAX_FILE_BYTES)):
        document = Document({}, str(file))
        try:
            item = _as_item(record, columns, document.texts)
            entry = _read_entry(item, document, (), known)
        except InputError as error:
            column = f"{error.path[-1]}: " if error.path else ""
            raise InputError(f"{record.place}: {column}{error}") from None
        reading = () if found else tuple(record.notes)
        found.append(entry.model_copy(update={"source": record.place, "reading": reading}))
    return found


def _as_item(record: "Record", columns: list[str], texts: dict[KeyPath, str]) -> dict:
    """A row as the mapping that a study would hold. An empty field says nothing."""
    item: dict[str, Any] = {"where": {}}
    for name in record.names:
        key = name if name in columns else name.lower()
        if key not in columns and key in _REMARKS:
            item["note"] = "; ".join(filter(None, (item.get("note"), record.words(name))))
            continue
        if key not in columns:
            raise InputError(unknown("column", name, columns))
        text = _cell(record, name, key)
        if not text:
            continue
        if key == "note":
            item[key] = "; ".join(filter(None, (text, item.get(key))))
        elif key in _WORDS:
            item[key] = text
        elif key == "replicates":
            item[key] = record.count(name)
        elif key in Entry.model_fields:
            texts[(key,)] = text
            item[key] = text if key in _FIGURES else _parse(text)
        else:
            item["where"][key] = text if key == "case" else _parse(text)
    return item


def _cell(record: "Record", name: str, key: str) -> str:
    """A method may be called NA, but R's NA for no disagreement must never excuse one."""
    if key == "method":
        return record.typed[name]
    return record.words(name) if key in ("target", "note", "case") else record.plain(name)


def _parse(text: str) -> Any:
    try:
        return parse_document(text, "").data
    except InputError:
        return text
