"""The default for several groups: each group's edge tests, with credit from the others' evidence.

Pairs are taken to be of two kinds. At one, each group has an edge with a high chance, and at the
other with a low one. EM estimates those chances from all pairs. The other groups' evidence then
says of which kind a pair is, and its threshold moves by the change in the odds. If the graphs are
unrelated, the two kinds come out alike and nothing moves.
"""

from collections.abc import Sequence

import numpy as np

from .._problem.sparse import Symmetric
from .._runtime.threads import BlasLimit
from .._types import Array
from .edge_tests import EdgeTests

_TURNS, _EM_STEPS = 3, 60
_SUREST = 0.98
_LARGEST = 200.0  # evidence beyond which nothing changes


def graphs(tests: Sequence[EdgeTests], in_order: bool) -> list[Symmetric]:
    """The tests have each been run once. With `in_order`, only consecutive groups lend."""
    with BlasLimit(1):
        blocks, (i, j) = [each.blocks[0] for each in tests], np.triu_indices(tests[0].p, 1)
        for _ in range(_TURNS):
            evidence = np.array(
                [(each.evidence[i, j] + each.evidence[j, i]) / 2 for each in blocks], float
            )
            joined = np.array([each.joined[i, j] for each in blocks])
            for block, bonus in zip(blocks, _bonuses(evidence, joined, in_order)):
                block.bonus = Symmetric(np.zeros(tests[0].p), i, j, bonus).dense()
                block.changes.fill(0)
            found = [each._replace(independent=False).run()[0].graph for each in tests]
    return found


def _bonuses(evidence: Array, joined: Array, in_order: bool) -> Array:
    """Groups by pairs. Evidence is chi-squared if there is no edge, and wider by `spread` if so."""
    known, squares = np.isfinite(evidence), np.clip(evidence, 0, _LARGEST)
    tiny = 0.1 / evidence.shape[1]
    share = float(np.clip((joined.sum(axis=0) > 1).mean(), tiny, 0.5))
    chances = np.array([0.8, max(joined.mean() / 2, tiny)])[:, None, None]
    present = 1.0 * joined
    for _ in range(_EM_STEPS):
        spread = ((present * squares).sum(axis=1) + 10) / (present.sum(axis=1) + 1)
        spread = np.maximum(spread, 6.0)[:, None]
        ratio = np.where(known, np.exp(squares * (1 - 1 / spread) / 2) / np.sqrt(spread), 1.0)
        likelihood = 1 - chances + chances * ratio
        support = np.log(likelihood[0] / likelihood[1])
        kind = _chance(share, support.sum(axis=0))
        kinds = np.array([kind, 1 - kind])[:, None]
        joint = kinds * chances * ratio / likelihood
        present, share = joint.sum(axis=0) * known, float(np.clip(kind.mean(), tiny, 1 - tiny))
        chances = joint.mean(axis=1).sum(axis=1) / (kinds.sum(axis=(1, 2)) + 1e-300)
        chances = np.clip(chances, tiny, _SUREST)[:, None, None]
    apart = np.abs(np.subtract.outer(*[np.arange(len(evidence))] * 2))
    kind = _chance(share, (apart == 1 if in_order else apart > 0) @ support)
    high, low = chances.ravel()
    given, usual = kind * high + (1 - kind) * low, share * high + (1 - share) * low
    return 2 * np.log(given * (1 - usual) / ((1 - given) * usual)) / (1 - 1 / spread)


def _chance(prior: float, support: Array) -> Array:
    return 1 / (1 + (1 - prior) / prior * np.exp(-np.clip(support, -500, 500)))
