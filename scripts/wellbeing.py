"""Simulate the bundled questionnaire: ``python scripts/wellbeing.py``."""

from pathlib import Path

import numpy as np
import pandas as pd

ITEMS = [
    "falling_asleep", "waking", "tired", "worry", "tense", "restless", "sad", "no_interest",
    "cheerful",
]  # fmt: skip
# The partial correlations of the feelings behind the answers.
LINKS = {
    ("falling_asleep", "waking"): 0.35,
    ("waking", "tired"): 0.30,
    ("falling_asleep", "tired"): 0.15,
    ("worry", "tense"): 0.40,
    ("tense", "restless"): 0.30,
    ("worry", "restless"): 0.12,
    ("sad", "no_interest"): 0.35,
    ("sad", "cheerful"): -0.30,
    ("no_interest", "cheerful"): -0.20,
    ("tired", "no_interest"): 0.20,
    ("worry", "sad"): 0.18,
    ("restless", "waking"): 0.07,
}
SITES = {"clinic": LINKS | {("worry", "falling_asleep"): 0.35}, "community": LINKS}
PEOPLE = 400  # at each site
THRESHOLDS = [-1.1, -0.3, 0.5, 1.3]  # between the five answers
MISSING = 0.005  # the chance that an answer is left blank


def site(name: str, random: np.random.Generator) -> pd.DataFrame:
    """Return the answers of one site's people, with their age."""
    precision = pd.DataFrame(np.eye(len(ITEMS)), ITEMS, ITEMS)
    for (a, b), value in SITES[name].items():
        precision.loc[a, b] = precision.loc[b, a] = -value
    covariance = np.linalg.inv(precision)
    feelings = random.standard_normal((PEOPLE, len(ITEMS))) @ np.linalg.cholesky(covariance).T
    feelings /= np.sqrt(covariance.diagonal())
    age = random.integers(18, 76, PEOPLE)
    feelings[:, ITEMS.index("waking")] += 0.015 * (age - 46)
    answers = pd.DataFrame(1 + np.digitize(feelings, THRESHOLDS), columns=ITEMS, dtype="Int64")
    return answers.mask(random.random(answers.shape) < MISSING).assign(age=age, site=name)


if __name__ == "__main__":
    random = np.random.default_rng(0)
    people = pd.concat([site(name, random) for name in SITES])
    people = people.iloc[random.permutation(len(people))]
    people.to_csv(Path(__file__).parents[1] / "sparsecov/datasets/wellbeing.csv", index=False)
