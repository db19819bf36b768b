"""The sample's size and allocation in words."""

from collections.abc import Iterator

from simstudy.scenario.allocation.balanced import Minimisation, StratifiedBlocks
from simstudy.scenario.allocation.keys import AllocationKeys, AllocationSpec
from simstudy.scenario.allocation.rules import Blocks, Exact, Propensity
from simstudy.scenario.process import Process
from simstudy.scenario.wording import in_words, listed


def allocation_sentences(process: Process, spec: AllocationKeys) -> Iterator[str]:
    rule, opening = process.allocation, f"A sample has {process.n:,} subjects"
    pairs = list(zip(process.arms, rule.shares.tolist(), strict=True))
    shares = listed(f"{share:.4g} for {arm}" for arm, share in pairs)
    if len(process.arms) == 1:
        yield f"{opening}, all in one arm."
    elif isinstance(rule, Exact):
        yield f"{opening}: {listed(f'{round(s * process.n):,} in {arm}' for arm, s in pairs)}."
    elif isinstance(rule, Blocks):
        size = len(rule.pattern)
        yield f"{opening}, allocated in permuted blocks of {size}, with shares {shares}."
    elif isinstance(rule, StratifiedBlocks):
        yield (
            f"{opening}, allocated in permuted blocks of {rule.block.sum()} within strata of "
            f"{listed(rule.factors)}, with shares {shares}."
        )
        if rule.members is not None:
            yield "Each stratum has exactly its expected number of subjects."
    elif isinstance(rule, Minimisation):
        yield (
            f"{opening}, allocated by minimisation over {listed(rule.factors)}: the arm that "
            f"balances them best is chosen with probability {rule.p:g}."
        )
    elif isinstance(rule, Propensity) and isinstance(spec.allocation, AllocationSpec):
        yield (
            f"{opening}, allocated by a logistic propensity "
            f"(log odds ratios {in_words(spec.allocation.propensity)}; "
            f"intercept {listed(map(in_words, rule.intercepts[1:].tolist()))}), "
            f"with expected shares {shares}."
        )
    else:
        yield f"{opening}, each allocated at random with probability {shares}."
