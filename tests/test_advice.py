"""Advice is a call that works in the language in use."""

import numpy as np
import pandas as pd
import pytest

from sparsecov._advice import speaking, worded
from sparsecov._cli import main


@pytest.mark.parametrize(
    ("python", "r", "shell"),
    [
        (
            "Use missing='pairwise' or 'em'.",
            'Use missing = "pairwise" or "em".',
            "Use --missing pairwise or em.",
        ),
        (
            "Use lags=1 or time= here.",
            "Use lags = 1 or time = here.",
            "Use --lags 1 or --time here.",
        ),
        ("Try row_names=True (--row-names).", "Try row_names = TRUE.", "Try --row-names."),
        (
            "Use covariates=['hour(t)', 'age'].",
            'Use covariates = c("hour(t)", "age").',
            "Use --covariates 'hour(t)' 'age'.",
        ),
        ("Use select_latent().", "Use sparsecov_select_latent().", "Use --latent auto."),
        ("Each row's 'x=1' is 'select()'.",) * 3,
    ],
)
def test_options_and_calls_are_rewritten_and_names_are_not(python, r, shell):
    for language, expected in (("Python", python), ("R", r), ("shell", shell)):
        with speaking(language):
            assert worded(python) == expected


def test_the_shells_advice_can_be_followed(tmp_path, capsys):
    random = np.random.default_rng(0)
    rows = random.standard_normal((300, 20)) + random.standard_normal((300, 1))
    pd.DataFrame(rows).add_prefix("x").to_csv(file := str(tmp_path / "t.csv"), index=False)
    assert main(["select", file]) == 0
    assert all("Use --latent auto," in each for each in capsys.readouterr())
    assert main(["select", file, "--latent", "auto"]) == 0
