"""From an entry under `methods` to a checked `Method`."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from simstudy.base.errors import InputError, unknown
from simstudy.base.fingerprint import digest, live_fingerprint
from simstudy.base.spec import validate
from simstudy.base.usercode import UserFunction
from simstudy.plugins.lookup import built_in_names, find_estimator
from simstudy.plugins.method import Method
from simstudy.plugins.signature import Signature, read_signature
from simstudy.scenario.estimand import Estimand
from simstudy.study.spec import EstimandSpec, MethodSpec
from simstudy.survival.sample import Sample

Names = Sequence[str] | None


class MethodReader:
    """Reads the methods of one study, looking each estimator up once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._found: dict[Any, tuple[UserFunction, Signature]] = {}
        self._read: dict[str, Method] = {}

    def read(self, label: str, entry: Any, alpha: float, covariates: Names, arms: Names) -> Method:
        """The method, held to the names of its scenario's covariates and arms."""
        key = json.dumps([label, entry, alpha, covariates, arms], default=id)
        if key not in self._read:
            given = entry if isinstance(entry, Mapping) else {"estimator": entry}
            self._read[key] = self._build(label, _as_spec(given), alpha, covariates, arms)
        return self._read[key]

    def _find(self, reference: Any) -> tuple[UserFunction, Signature]:
        if not isinstance(reference, str) and not callable(reference):
            raise InputError("should name a built-in, or read file.py:function", ("estimator",))
        if reference not in self._found:
            try:
                function = find_estimator(reference, self._folder)
                self._found[reference] = function, read_signature(function.load())
            except InputError as error:
                raise error.under("estimator") from None
        return self._found[reference]

    def _build(
        self, label: str, spec: MethodSpec, alpha: float, covariates: Names, arms: Names
    ) -> Method:
        function, signature = self._find(spec.estimator)
        given = spec.model_extra or {}
        for name in given:
            if name not in signature.options and not signature.takes_any:
                valid = [*signature.options, *MethodSpec.model_fields]
                raise InputError(unknown("option", name, valid), (name,))
        # A function's own option of the same name as one of ours gets the value too.
        shared = {k: getattr(spec, k) for k in spec.model_fields_set if k in signature.options}
        if spec.null_value is None and spec.estimator in built_in_names():
            shared.pop("null_value", None)  # `null_value: null`, as in a grid, states none
        options = signature.check(given | shared, covariates, arms)
        if spec.truth is not None and spec.estimand is not None:
            raise InputError("give either truth or estimand, not both", ("estimand",))
        alpha = spec.alpha or alpha
        return _method(label, spec, function, signature, options, alpha, arms)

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
        namesake = self._find(name)[0] if name in built_in_names() else None
        is_built_in = namesake is not None and namesake.fingerprint == function.fingerprint
        own, stated = dict(options), options.get("null_value")
        if "null_value" not in signature.options and not signature.takes_any:
            own.pop("null_value", None)
        spec = _as_spec(
            {"estimator": name if is_built_in else function.load(), "null_value": stated}
        )
        return _method(name, spec, function, signature, own, alpha, data.arms)


def _method(
    label: str,
    spec: MethodSpec,
    function: UserFunction,
    signature: Signature,
    options: Mapping[str, Any],
    alpha: float,
    arms: Names,
) -> Method:
    is_built_in = spec.estimator in built_in_names()
    if spec.null_value and is_built_in and "null_value" not in signature.options:
        raise InputError(
            f"{spec.estimator} is a test that estimates no contrast, so it has no margin; leave "
            "out null_value, or use an estimator that has one, such as cox, rmst or km_difference",
            ("null_value",),
        )
    return Method(
        label=label,
        estimator=spec.estimator if isinstance(spec.estimator, str) else function.reference,
        function=function,
        options=options,
        supplied=signature.supplied,
        alpha=alpha,
        level=signature.level(options, alpha),
        alternative=signature.alternative(options),
        truth=spec.truth,
        estimand=_estimand(spec.estimand, arms) if spec.estimand else None,
        null_value=spec.null_value,
        fail_on_warning=spec.on_warning == "fail",
        summary=signature.summary,
        fingerprint=_fingerprint(label, spec, function, options, alpha),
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
