import pytest

from tests.report import stores


@pytest.fixture(scope="session")
def paper(tmp_path_factory):
    return stores.like_a_paper(tmp_path_factory.mktemp("paper") / "results")


@pytest.fixture(scope="session")
def factorial(tmp_path_factory):
    """60 scenarios. Scenario k has coverage (200 - k) / 200 by `a`, and (100 + k) / 200 by `b`."""
    grid = {"case": ["early", "late", "never"], "n": [50, 100, 200, 400], "x.sd": [1, 2, 3, 4, 5]}

    def method(start, step):
        def rows(values, n, rng):
            case, size, sd = (grid[path].index(value) for path, value in values.items())
            covers = stores.flags(n, start + step * (20 * case + 5 * size + sd + 1))
            return [stores.target(n, estimate=3 * (1 - covers), se=1, truth=0)]

        return rows

    folder = tmp_path_factory.mktemp("factorial") / "results"
    return stores.make(folder, {"a": method(200, -1), "b": method(100, 1)}, grid, 200)


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """Labels that mean something in one format or another."""
    labels = stores.AWKWARD
    methods = {
        labels[0]: stores.wald(labels[1], failed=2, reason=labels[2]),
        labels[3]: stores.wald("log_hr", 0.5),
    }
    folder = tmp_path_factory.mktemp("awkward") / "my results"
    words = {"title": labels[2], "aims": labels[2], "notes": " ".join(labels)}
    outcome = stores.make(folder, methods, {"case": labels[4:]}, 50, **words)
    return stores.add_true_curves(outcome, (labels[0], labels[3]))
