"""No generated problem ends wrong, or fails. generator.py runs longer sets."""

import ingredients
import pytest
from generator import complaints, compose
from obstacles import OBSTACLES

COUNT = len(ingredients.INGREDIENTS)


@pytest.mark.parametrize("seed", range(3 * COUNT))
def test_compositions_on_the_reference(seed):
    assert complaints(compose(seed, 2), backend="reference") == []


@pytest.mark.parametrize("seed", range(COUNT))
def test_sweeps_of_each_ingredient_on_the_cpu(seed):
    assert complaints(compose(seed, 500, [ingredients.INGREDIENTS[seed]]), backend="cpu") == []


@pytest.mark.parametrize("obstacle", OBSTACLES)
def test_each_obstacle_is_overcome(obstacle):
    for seed in range(6):
        assert complaints(compose(seed, 500, [obstacle]), backend="cpu") == []
        assert complaints(compose(seed, 2, [obstacle]), backend="reference") == []


@pytest.mark.parametrize(
    "ingredient", [ingredients.pulse, ingredients.fast_output, ingredients.trough, ingredients.tiny_amounts]
)
def test_without_the_guards_these_problems_do_come_out_wrong(ingredient):
    lines = [
        line
        for seed in range(4)
        for line in complaints(compose(seed, 4, [ingredient]), backend="reference", guards=False)
    ]
    assert any("WRONG" in line for line in lines)
