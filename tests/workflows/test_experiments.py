import pytest

from planner.placement.search import effort
from planner.workflows.sweep import experiments, plots
from planner.workflows.sweep.experiments import Means, Setting


def test_the_experiments_run_and_draw(monkeypatch):
    monkeypatch.setattr(experiments, "SIZES", (40,))
    monkeypatch.setattr(experiments, "RELAY_RANGES_M", (400, 500))
    monkeypatch.setattr(effort, "STEPS_PER_RELAY", 10_000)
    means = experiments.run_experiments(runs=1, seed=0, jobs=1, progress=lambda _: None)
    assert len(means) == 8 + 16
    assert all(mean.lower_bound <= mean.search <= mean.paper for mean in means.values())
    assert sum(mean.search for mean in means.values()) < sum(mean.paper for mean in means.values())
    assert all(draw(means).startswith(b"\x89PNG") for draw in (plots.by_size_png, plots.by_range_png))


def test_the_figures_that_stand_beside_the_papers():
    class Formula(dict):
        def __missing__(self, setting: Setting):
            paper = (3 if setting.tolerance == "full" else 1) * 1000 / setting.relay_range_m
            return Means(paper + 99 * (setting.sensors > 60), 2, 1)

    ratio, saving = experiments.full_over_partial(Formula())[0], experiments.savings_percent(Formula())[0]
    assert (ratio.stated, ratio.paper, ratio.search) == (5.9, pytest.approx(3), 1)
    assert (saving.stated, saving.paper, saving.search) == (36, pytest.approx(60), 0)
