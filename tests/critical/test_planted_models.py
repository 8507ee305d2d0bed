"""No false proof and no planted point lost, on random models from the whole grammar."""

from collections import Counter

from tests.planted import run


def test_planted_points_are_found_and_only_true_points_are_proved():
    counts = Counter()
    assert not list(run(range(50), counts))
    assert counts["planted smooth: proved"] >= max(25, 3 * counts["planted smooth: unsettled"])
    assert min(counts[name] for name in ("planted rough: listed", "planted decoys", "complete searches")) >= 6
