"""How strictly a check judges."""

from dataclasses import dataclass

from simstudy.base.errors import InputError

FAILING = ("fail", "inconclusive", "unmatched", "changed", "missing")


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """The arguments of `simstudy.check` that bear on its verdicts."""

    false_alarm: float
    has_baseline: bool = False
    detect: float | None = None
    tolerance: float | None = None
    strict: bool = False
    update: bool = False

    def __post_init__(self) -> None:
        false_alarm, detect, tolerance = self.false_alarm, self.detect, self.tolerance
        if not 1e-9 <= false_alarm <= 0.5:
            raise InputError(
                f"--false-alarm should lie between 1e-9 and 0.5, but is {false_alarm:g}"
            )
        if detect is not None and not 0 < detect < 1:
            raise InputError(f"--detect should lie between 0 and 1, but is {detect:g}")
        if tolerance is not None and not 0 <= tolerance < 1:
            raise InputError(f"--tolerance should be at least 0 and below 1, but is {tolerance:g}")
        if self.has_baseline and detect is not None:
            raise InputError("--detect applies to `expect` entries, and not to a baseline")
        if not self.has_baseline and (self.strict or tolerance is not None):
            raise InputError(f"--{'strict' if self.strict else 'tolerance'} needs --baseline")
        if self.update and not self.has_baseline:
            raise InputError("--update needs --baseline FILE, the file to write")
        if self.update and self.strict:
            raise InputError("--update accepts every change, so leave out --strict")

    @property
    def identical_within(self) -> float:
        return 1e-8 if self.tolerance is None else self.tolerance

    @property
    def failing(self) -> tuple[str, ...]:
        """The verdicts that fail the check."""
        if self.update:
            return ()
        return (*FAILING, "moved") if self.strict else FAILING
