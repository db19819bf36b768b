"""From an entry under `methods` to a checked `Method`."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simstudy.base.errors import InputError, unknown
from simstudy.base.fingerprint import digest, live_fingerprint
from simstudy.base.spec import validate, validate_value
from simstudy.base.usercode import UserFunction
from simstudy.plugins.lookup import built_in_names, find_estimator
from simstudy.plugins.method import Method, inner_methods
from simstudy.plugins.signature import Signature, read_signature
from simstudy.scenario.estimand import Estimand
from simstudy.study.spec import EstimandSpec, MethodSpec
from simstudy.survival.inference import Alternative
from simstudy.survival.sample import Sample

Names = Sequence[str] | None
Covariates = Sequence[str] | Mapping[str, Sequence[str]] | None
"""Their names, or each one's levels by its name."""
MAX_DEPTH = 8
_HYPOTHESIS = ("null_value", "alternative", "estimand")
"""Keys that a wrapper hands on to the methods inside it, unless it has an option of that name."""


@dataclass(frozen=True, kw_only=True)
class _Place:
    """Where an entry stands: among which names, under which defaults, inside how many wrappers."""

    label: str
    alpha: float
    covariates: Covariates
    arms: Names
    on_warning: str = "fail"
    depth: int = 0


class MethodReader:
    """Reads the methods of one study, looking each estimator up once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._found: dict[Any, tuple[UserFunction, Signature]] = {}
        self._read: dict[str, Method] = {}

    def read(
        self, label: str, entry: Any, alpha: float, covariates: Covariates, arms: Names
    ) -> Method:
        """The method, held to the names of its scenario's covariates and arms."""
        key = json.dumps([label, entry, alpha, covariates, arms], default=id)
        if key not in self._read:
            place = _Place(label=label, alpha=alpha, covariates=covariates, arms=arms)
            self._read[key] = self._build(as_entry(entry), place)
        return self._read[key]

    def for_data(
        self,
        function: UserFunction,
        signature: Signature,
        options: Mapping[str, Any],
        alpha: float,
        data: Sample,
    ) -> Method:
        """The method that `analyze` runs on `data`. Of a study's keys it has `null_value` alone."""
        name = function.reference.rpartition(":")[2]
        namesake = self.find(name)[0] if name in built_in_names() else None
        is_built_in = namesake is not None and namesake.fingerprint == function.fingerprint
        own = dict(options)
        if "null_value" not in signature.options and not signature.takes_any:
            own.pop("null_value", None)
        estimator = name if is_built_in else function.load()
        spec = _as_spec({"estimator": estimator, "null_value": options.get("null_value")})
        place = _Place(
            label=name,
            alpha=alpha,
            covariates=None,  # the table's columns have been looked up
            arms=data.arms,
            on_warning="keep",
        )
        return self._assemble(spec, function, signature, own, place)

    def find(self, reference: Any) -> tuple[UserFunction, Signature]:
        """An entry's estimator, and what it accepts."""
        if not isinstance(reference, str) and not callable(reference):
            raise InputError("should name a built-in, or read file.py:function", ("estimator",))
        if reference not in self._found:
            try:
                function = find_estimator(reference, self._folder)
                self._found[reference] = function, read_signature(function.load())
            except InputError as error:
                raise error.under("estimator") from None
        return self._found[reference]

    def _build(self, entry: Mapping[str, Any], place: _Place) -> Method:
        spec = _as_spec(entry)
        function, signature = self.find(spec.estimator)
        given = dict(spec.model_extra or {})
        # Inside a wrapper, any method may be one-sided.
        side = {}
        if place.depth and "alternative" in given and "alternative" not in signature.options:
            side["alternative"] = _side(given.pop("alternative"))
        for name in given:
            if not signature.accepts(name):
                valid = [*signature.options, *MethodSpec.model_fields]
                raise InputError(unknown("option", name, valid), (name,))
        # A function's own option of the same name as one of ours gets the value too.
        shared = {k: getattr(spec, k) for k in spec.model_fields_set if k in signature.options}
        if spec.null_value is None and spec.estimator in built_in_names():
            shared.pop("null_value", None)  # `null_value: null`, as in a grid, states none
        options = signature.check(given | shared, place.covariates, place.arms)
        if spec.truth is not None and spec.estimand is not None:
            raise InputError("give either truth or estimand, not both", ("estimand",))
        return self._assemble(spec, function, signature, options | side, place)

    def _assemble(
        self,
        spec: MethodSpec,
        function: UserFunction,
        signature: Signature,
        checked: Mapping[str, Any],
        place: _Place,
    ) -> Method:
        """The method of `checked` options, among which the inner methods are still entries."""
        _refuse_idle_margin(spec, signature)
        on_warning = spec.on_warning if "on_warning" in spec.model_fields_set else place.on_warning
        place = replace(place, alpha=spec.alpha or place.alpha, on_warning=on_warning)
        options = dict(checked)
        if signature.wraps:
            options |= self._wrapped(spec, signature, checked, place)
        inside = inner_methods(options)
        alternative = signature.alternative(options) or _common_side(inside)
        fingerprint = _fingerprint(place.label, spec, function, options, place.alpha)
        is_lent = (place.depth or signature.wraps) and "alternative" not in signature.options
        if is_lent:
            options.pop("alternative", None)
        needed = dict.fromkeys(key for inner in inside for key in inner.supplied if key != "alpha")
        only_inside = tuple(key for key in needed if key not in signature.supplied)
        return Method(
            label=place.label,
            estimator=spec.estimator if isinstance(spec.estimator, str) else function.reference,
            function=function,
            options=options,
            supplied=signature.supplied + only_inside,
            only_inside=only_inside,
            alpha=place.alpha,
            level=signature.level(options, place.alpha, alternative),
            alternative=alternative,
            knows_its_side=not is_lent or signature.wraps or alternative == "two-sided",
            truth=spec.truth,
            estimand=_estimand(spec.estimand, place.arms) if spec.estimand else None,
            null_value=spec.null_value,
            fail_on_warning=on_warning == "fail",
            summary=signature.summary,
            fingerprint=fingerprint,
        )

    def _wrapped(
        self, spec: MethodSpec, signature: Signature, options: Mapping[str, Any], place: _Place
    ) -> dict[str, Any]:
        """The options that are methods, built."""
        if place.depth == MAX_DEPTH:
            raise InputError(f"wrappers may be nested {MAX_DEPTH} deep, and no deeper")
        stated = spec.model_dump(exclude_defaults=True, include=set(_HYPOTHESIS))
        stated |= {"alternative": options["alternative"]} if "alternative" in options else {}
        handed = {key: value for key, value in stated.items() if key not in signature.options}
        inside = replace(place, depth=place.depth + 1)

        def build(entry: Any, *path: str | int) -> Method:
            try:
                return self._build(_with_handed(as_entry(entry), handed), inside)
            except InputError as error:
                is_ours = error.path[:1] and error.path[0] in handed
                raise (error if is_ours else error.under(*path)) from None

        built: dict[str, Any] = {}
        for name, option in signature.options.items():
            value = options.get(name, option.default)
            if option.is_method and isinstance(value, list | tuple):
                built[name] = [build(entry, name, i) for i, entry in enumerate(value)]
            elif option.is_method and value is not None:
                built[name] = build(value, name)
        return built


def as_entry(written: Any) -> Mapping[str, Any]:
    """A method's entry, where `cox` is short for `{estimator: cox}`."""
    return written if isinstance(written, Mapping) else {"estimator": written}


def _with_handed(entry: Mapping[str, Any], handed: Mapping[str, Any]) -> dict[str, Any]:
    for key in handed.keys() & entry.keys() - {"estimand"}:
        if entry[key] != handed[key]:
            raise InputError("differs from that of the method inside; give it only once", (key,))
    kept = {
        key: value for key, value in handed.items() if key != "estimand" or "truth" not in entry
    }
    return {**kept, **entry}


def _side(given: Any) -> str:
    try:
        return validate_value(Alternative, given)
    except InputError as error:
        raise error.under("alternative") from None


def _common_side(inside: Sequence[Method]) -> str:
    """A wrapper that names no alternative has that of the methods inside it, if they agree."""
    sides = {method.alternative for method in inside}
    return sides.pop() if len(sides) == 1 else "two-sided"


def _refuse_idle_margin(spec: MethodSpec, signature: Signature) -> None:
    takes_margin = signature.wraps or "null_value" in signature.options
    if spec.null_value and not takes_margin and spec.estimator in built_in_names():
        raise InputError(
            f"{spec.estimator} is a test that estimates no contrast, so it has no margin; leave "
            "out null_value, or use an estimator that has one, such as cox, rmst or km_difference",
            ("null_value",),
        )


def _fingerprint(
    label: str, spec: MethodSpec, function: UserFunction, options: Mapping[str, Any], alpha: float
) -> str:
    """A hash of what the user chose and wrote, which names the method's stored results.

    Nothing of simstudy's own goes in, and no key at its default, so the name outlasts releases.
    """
    code = spec.estimator if spec.estimator in built_in_names() else function.fingerprint
    judging = spec.model_dump(
        include={"truth", "estimand", "null_value", "on_warning"}, exclude_defaults=True
    )
    content = json.dumps([sorted(options.items()), alpha, judging], default=_fingerprint_of_option)
    return digest(label, code, content)


def _fingerprint_of_option(value: object) -> str:
    return value.fingerprint if isinstance(value, Method) else live_fingerprint(value)


def _as_spec(entry: Mapping[str, Any]) -> MethodSpec:
    if "estimator" not in entry:
        for key in entry:
            if "did you mean" in (hint := unknown("key", key, ["estimator"])):
                raise InputError(hint, (key,))
    return validate(MethodSpec, entry)


def _estimand(spec: EstimandSpec, arms: Names) -> Estimand:
    fields: dict[str, Any] = spec.model_dump(exclude_none=True) | {"at": tuple(spec.at.items())}
    if "time_varying" in fields:
        fields["time_varying"] = tuple(fields["time_varying"].items())
    for key in ("arm", "reference", "over"):
        if key in fields and arms is not None and fields[key] not in arms:
            raise InputError(unknown("arm", fields[key], arms), ("estimand", key))
    return Estimand(**fields)
