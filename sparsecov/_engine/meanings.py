"""The type and the meaning of each shared option, for the docstrings of the functions."""

MEANINGS = {
    "cov": ("(p, p) matrix", "A covariance or correlation matrix, in place of data."),
    "n": ("int", "The number of observations behind `cov`."),
    "standardize": (
        "bool",
        "Solve on the correlation matrix. The penalty is then on that scale, while results and "
        "constraints stay in the data's units.",
    ),
    "penalize_diagonal": ("bool", "Whether the penalty covers the diagonal of the precision."),
    "rhos": ("list of float", "A grid to search as it is, in place of the usual search."),
    "correlation": (
        "str",
        '"pearson", "spearman", "npn", "skeptic", "polychoric", "robust" (for outlying rows) or '
        '"clr" (for counts whose row totals mean nothing). "auto" picks from `Fit.checks` if rho '
        'is "auto", and is Pearson\'s otherwise.',
    ),
    "missing": ('{"pairwise", "drop", "em", "raise"}', "What to do about missing values."),
    "adaptive": (
        "bool",
        "Divide each entry's penalty by its size in the BIC fit, whose zeros stay zero.",
    ),
    "refit": ("bool", "Score and return the maximum-likelihood fit on each graph."),
    "seed": ("int", "For folds, subsamples, draws and permutations."),
    "n_jobs": ("int", "The most cores to use; by default all."),
    "progress": ("bool", "Show a progress bar. By default, only for long work that is watched."),
    "weights": ("(p, p) matrix", "The penalty is rho times these."),
    "zeros": ("(p, p) boolean mask, or list of pairs", "Pairs that are known to have no edge."),
    "eig_bounds": ("(low, high)", "Bounds on the precision's eigenvalues. None is an open end."),
    "cov_bounds": ("(lower, upper)", "Bounds on the covariances: matrices, numbers or None."),
    "equal_edges": ("list of lists of pairs", "The precision's entries in each list are equal."),
    "transform": ("(A, B, weight)", "Adds the penalty ``sum weight * |A' X B|``."),
    "solver": ("str", "One of the methods of `solve`."),
    "tol": ("float", "Stop when the duality gap is at most ``tol * p``."),
    "max_iter": ("int", "The most iterations for each independent block."),
    "max_time": ("float", "Seconds for the whole search."),
    "start": ("fit or precision matrix", "A warm start."),
    "solver_options": ("dict", "The settings of a named solver."),
    "history": ("bool", "Record each iteration of the last solve in ``fit.history``."),
    "ordinal": (
        "list of columns, or True for all",
        "The ordinal columns, whatever their codes. It implies polychoric correlations.",
    ),
    "covariates": (
        "list of columns, DataFrame or array",
        "Adjusted for, and left out of the graph. Text and categories are groups, and so is a "
        'column that is named as "factor(name)".',
    ),
    "row_weights": ("column or (n,) array", "Survey weights. n is then their effective number."),
    "levels": (
        "list of str, or a dict of such lists by column",
        "Answers that are written as words, from lowest to highest.",
    ),
    "lags": (
        "int",
        "Above 0, the rows are a time series, and each column's own autoregression of this order "
        "is removed first.",
    ),
    "subject": (
        "column or (n,) array",
        "Whose row it is. Rows are centred within their subject, and lagged only within it. "
        "Subjects are the unit of every fold, draw, permutation and standard error.",
    ),
    "time": (
        "column, (n,) array, or a pair of them (day, beep)",
        "Puts the rows in order. A lag joins only rows that are one step apart on one day, where "
        "the step is the commonest difference.",
    ),
    "clr_parts": (
        "list of columns, or a list of such lists",
        "Each list is a composition with its own log-ratios, and other columns stay as they are. "
        'It implies ``correlation="clr"``.',
    ),
}
