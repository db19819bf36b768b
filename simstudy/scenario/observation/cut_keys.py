"""The keys of a cut, which serve for `cutoff` and for each of `looks`."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simstudy.base.errors import InputError, KeyPath
from simstudy.base.spec import Count, Positive, Spec
from simstudy.scenario.observation.cut_rules import (
    AfterEntry,
    AtEvents,
    AtTime,
    CutRule,
    Earlier,
    Later,
)
from simstudy.scenario.parameters import NonNegative, one_of

MAX_RULES = 50
_Several = Field(min_length=2, max_length=MAX_RULES)


class RuleSpec(Spec):
    """When the data are analysed."""

    events: Count | None = Field(None, description="At this number of observed events.")
    time: Positive | None = Field(None, description="At this calendar time.")
    entered: Count | None = Field(None, description="When this many subjects have joined.")
    wait: NonNegative = Field(0.0, description="With entered: this much later.")
    earlier: Annotated[tuple["RuleSpec", ...], _Several] | None = Field(
        None, description="When the first of these rules is met."
    )
    later: Annotated[tuple["RuleSpec", ...], _Several] | None = Field(
        None, description="When all of these rules are met."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "events", "time", "entered", "earlier", "later")
        if self.wait and self.entered is None:
            raise InputError("belongs with 'entered'", ("wait",))
        return self

    def parts(self, path: KeyPath) -> Iterator[tuple[KeyPath, "RuleSpec"]]:
        """This rule and all within it, each with the keys that lead to it."""
        yield path, self
        for key in ("earlier", "later"):
            for position, rule in enumerate(getattr(self, key) or ()):
                yield from rule.parts((*path, key, position))

    def build(self, may_fall_short: bool) -> CutRule:
        if self.events:
            return AtEvents(self.events, may_fall_short)
        if self.time:
            return AtTime(self.time)
        if self.entered:
            return AfterEntry(self.entered, self.wait)
        rules = tuple(rule.build(may_fall_short) for rule in self.earlier or self.later or ())
        return Earlier(rules) if self.earlier else Later(rules)


class CutoffSpec(RuleSpec):
    """When the data are analysed."""

    short: Literal["fail", "analyse"] = Field(
        "fail", description="With too few events: fail the replicate, or cut at the last event."
    )

    @model_validator(mode="after")
    def _counts_events(self) -> Self:
        if self.short == "analyse" and not any(rule.events for _, rule in self.parts(())):
            raise InputError("belongs with a number of 'events'", ("short",))
        return self
