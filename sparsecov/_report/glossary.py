"""What each column and figure of the report means, and what it does not."""

COLUMNS = {
    "source": "and target are the two variables. Their order means nothing, unless there is a lag.",
    "lag": "is how many steps the source comes before the target.",
    "partial_correlation": "is how closely the two go together when all other variables are held "
    "fixed, from -1 to 1. An edge has the network's value, which differs a little from the "
    "unbiased one under Findings. It is not a causal effect.",
    "coefficient": "is the change in the target for one standard deviation more of the source, "
    "with the rest of the past held fixed. It predicts, and need not be a cause.",
    "partial_directed_correlation": "is the lagged effect on a scale from -1 to 1.",
    "verdict": "is present if the data show a link, negligible if they show that it is below 0.1, "
    "and undecided if they show neither. Present does not mean large.",
    "CI_lower": "and CI upper are the 95% confidence interval for the true value. It holds for one "
    "pair at a time, so it can exclude zero where the verdict, which allows for all pairs, is not "
    "present.",
    "frequency": "is the share of the bootstrap samples (the rows, drawn again at random) whose "
    "network had this edge. It is not the probability that the edge is real.",
    "lower": "and upper span the middle 95% of the bootstrap samples' values. They show how much "
    "the estimate wobbles, and are not a confidence interval or a test.",
    "check": "is an assumption about the rows; value is its statistic, whose scale differs from "
    "check to check; and passed says whether it was within its limit. Passing does not prove it.",
    "community": "numbers a cluster of closely linked variables. The method finds some in any "
    "network.",
    "bridge_strength": "adds up the sizes of a variable's edges to other communities, and bridge "
    "expected influence does so with their signs. Both change if the communities do.",
    "predictability": "is the share of a variable's variance that its neighbours explain.",
    "degree": "counts a variable's edges, however weak.",
    "strength": "adds up the sizes of its edges, and expected influence does so with their signs. "
    "A central variable is not thereby a cause of the others, or a good one to change.",
    "closeness": "is high if strong edges lead quickly to all other variables, and betweenness "
    "counts the shortest paths that pass through it. Both often change much from sample to sample.",
    "CS": "is the largest share of the rows that can be left out while the values keep much the "
    "same order (a correlation above 0.7, in over 95% of the tries). By custom 0.25 is the least "
    "that is acceptable, and 0.5 is good. A stable value can still be wrong.",
    "value": "is the measure in the network of all the rows.",
    "stability": "is the share of the bootstrap samples in which the variable stayed with its "
    "community. A low one means that its place is uncertain.",
    "difference": "is the first group's value less the second's. Two random halves of one sample "
    "differ too, so read it with its p-value.",
    "p_value": "is how often shuffling the groups gave so large a difference. Among many rows, "
    "some are small by chance.",
    "p_adjusted": "allows for all the rows that were tested: below 0.05, the groups differ here. A "
    "large one does not show that they are equal.",
}

NETWORK = (
    "Each circle is a variable, and each line an edge: a link that is left when all other "
    "variables are held fixed. Wider lines are stronger, and dashed ones were not shown to be "
    "present. The layout only keeps linked variables near each other: do not read distances or "
    "directions into it. A missing line does not show that there is no link."
)
SOLVER = (
    "rho is the penalty that keeps weak links out of the network. The duality gap bounds the error "
    "of the arithmetic; it says nothing of the error that comes from having only a sample."
)
IN_TIME = (
    "The network above removes only each variable's own past. Here each is predicted from the past "
    "of all. An arrow points from the earlier variable to the later, and a loop is a variable's "
    "own lag; a prediction need not be a cause. The contemporaneous network links what moves "
    "together at one time, and the one between subjects links their usual levels."
)
GROUPS = (
    "Both networks have the same layout and scale. A group with fewer rows shows fewer edges, so "
    "pictures that look different are no evidence of a difference; the tests are."
)
CURVES = (
    "Each line shows how well a measure from a part of the rows agrees with that from all of them. "
    "Its CS is where the lower edge of its band falls below 0.7. It says nothing of bias."
)
INTERVALS = (
    "A dot is the estimate, and its bar spans 95% of the bootstrap samples. Where two bars overlap "
    "much, do not trust their order. They are not confidence intervals."
)


def of_columns(columns: list[str]) -> list[tuple[str, str]]:
    """Return each explained column's heading, and the rest of its sentence."""
    # The checks' value has their own sentence.
    known = [
        name for name in columns if name in COLUMNS and (name != "value" or "check" not in columns)
    ]
    return [(name.replace("_", " "), COLUMNS[name]) for name in known]
