"""What was run, in the sentences of a methods section, and the references that they cite.

Every sentence comes from the facts in `FitDetails.record`. A result that is more than one plain fit
writes its own sentences, in a method `_describe(text)`.
"""

from typing import Any

import numpy as np
import pandas as pd

from .._data.account import Account
from .._errors import InputError, counted, joined
from .._references import REFERENCES
from .._types import Record
from .details import Fitted

ATTRIBUTE = "sparsecov_methods"  # of a table of tests: its paragraphs, and their references' keys

_MODELS = {
    "plain": ("graphical lasso", "friedman2008"),
    "latent": ("latent-variable graphical lasso", "chandrasekaran2012"),
    "joint": ("joint graphical lasso", "danaher2014"),
    "temporal": ("graphical vector autoregression", "rothman2010 wild2010 abegaz2013"),
}
_NETWORKS = {
    "plain": "the partial correlation network",
    "latent": "the partial correlation network, given hidden factors,",
    "joint": "one group's partial correlation network",
    "temporal": "the lagged and contemporaneous networks",
}
_CORRELATIONS = {
    "pearson": ("Pearson's correlations", ""),
    "spearman": ("Spearman's rank correlations", ""),
    "npn": ("the correlations of the variables' normal scores", "liu2009"),
    "skeptic": ("correlations estimated from Kendall's tau", "liu2012"),
    "polychoric": ("polychoric correlations", "olsson1979"),
    "clr": ("the correlations of centred log-ratios", "aitchison1982"),
    "robust": ("robust correlations, in which outlying rows have less weight", "finegold2011"),
}
_CHOSEN = {
    "rho": "the penalty on the edges",
    "rho_joint": "the penalty across groups",
    "rho_lagged": "the penalty on the lagged effects",
    "rank": "the number of factors",
}
_CONSTRAINTS = {
    "weights": "Each pair's penalty was multiplied by a weight that was set in advance.",
    "zeros": "Some pairs were fixed at zero in advance.",
    "eig_bounds": "The eigenvalues of the precision matrix were bounded.",
    "cov_bounds": "The entries of the covariance matrix were bounded.",
    "equal_edges": "Some sets of edges were penalised towards a common value.",
    "transform": "A linear transformation of the precision matrix was penalised too.",
}
_MEANS = {
    "corrected": "The variables were centred within subjects, and the lagged covariances were "
    "corrected for the bias that this causes.",
    "centred": "The variables were centred within subjects, with no correction for the bias that "
    "this causes in short series.",
    "pooled": "The subjects were pooled, which gives the cross-lagged panel network; its effects "
    "mix differences between subjects with change within them.",
}
_FALLBACKS = {
    "apart": "it was minimised without the edges of variables that are linear functions of others",
    "local": "its best local minimum was taken",
    "ttest": "the penalty was set to the smallest correlation that is significant at 5%",
}


def with_failures(done: int, failed: int, noun: str) -> str:
    """Return a count of draws, and of those that had no fit if there are any."""
    return counted(done, noun) + (f" ({failed:,} more had no fit)" if failed else "")


class Methods:
    """Paragraphs as they are written, and the keys of the references in them."""

    def __init__(self) -> None:
        self._paragraphs: list[list[str]] = [[]]
        self.keys = ["sparsecov"]

    @property
    def paragraphs(self) -> list[str]:
        """The paragraphs so far, each once."""
        return list(dict.fromkeys(" ".join(each) for each in self._paragraphs if each))

    def add(self, sentence: str) -> None:
        """Add a sentence to the current paragraph."""
        self._paragraphs[-1].append(sentence)

    def end_paragraph(self) -> None:
        """Make the next sentence start a paragraph."""
        self._paragraphs.append([])

    def cited(self, keys: str) -> str:
        """Return the references with these keys in brackets, after a space, and remember them."""
        self.keys += keys.split()
        return f" ({'; '.join(REFERENCES[key].brief for key in keys.split())})" if keys else ""

    def of(self, result: Any) -> "Methods":
        """Add the paragraphs of any result, table of tests, or list of those."""
        if isinstance(result, list | tuple):
            for each in result:
                self.of(each)
        elif hasattr(result, "_describe"):
            result._describe(self)
        elif isinstance(result, pd.DataFrame) and ATTRIBUTE in result.attrs:
            paragraphs, keys = result.attrs[ATTRIBUTE]
            self._paragraphs += [[paragraph] for paragraph in paragraphs]
            self.keys += keys
        else:
            raise InputError(
                "This function takes a result of sparsecov, such as that of select(data)."
            )
        self.end_paragraph()
        return self

    def of_fit(self, fit: Fitted) -> None:
        """Add all the sentences of a plain fit, or of one part of a larger model."""
        network = _NETWORKS[fit._details.record.get("model", "plain")]
        self.opening(fit, f"{network} of {counted(fit.p, 'variable')}")
        self.data(fit)
        self.estimator(fit)
        temporal = fit._details.record.get("model") == "temporal"
        edges = counted(len(fit._details.X.values), "edge")
        self.closing(fit, f"The {'contemporaneous ' if temporal else ''}network had {edges}.")

    def opening(self, fit: Fitted, what: str, source: str | None = None) -> None:
        """Say `what` was estimated, with which software, and from which rows."""
        self.introduce(fit._details.record, what, source or rows_of(fit))

    def introduce(self, record: dict[str, Any], what: str, source: str) -> None:
        """Do what `opening` does, from a record alone."""
        if not record:
            raise InputError(
                "This result was saved by sparsecov 0.3 or earlier, whose files do not record how "
                "the data were treated. Fit the data again. citation() works on it as it is."
            )
        software = f"sparsecov {record['version']}{self.cited('sparsecov')}"
        self.add(f"We estimated {what} from {source}, with {software}.")

    def data(self, *fits: Fitted) -> None:
        """Say how the correlations of one fit, or of several groups alike, were computed."""
        if accounts := [account for fit in fits if (account := fit._details.account)]:
            self.treatment(accounts, fits[0].p, fits[0]._details.record.get("model") == "temporal")
        if len(fits) == 1 and accounts and fits[0].n != accounts[0].rows:
            self._effective_size(fits[0], accounts[0])
        if any(fit._details.record.get("repaired") for fit in fits):
            self.add(
                "The correlation matrix was not positive semidefinite, and was replaced by a "
                "nearby one that is."
            )
        if accounts and not fits[0]._details.standardized:
            self.add("The variables kept their own units, so covariances were fitted.")
        self._lags(fits[0]._details.record)

    def _lags(self, record: Record) -> None:
        """Say what a temporal model predicts from, and what it did about the subjects' means."""
        if lags := record.get("lags"):
            past = "the one before" if lags == 1 else f"the {lags} before"
            self.add(f"Each observation was predicted from {past}.")
        if means := record.get("means"):
            self.add(_MEANS[means])

    def treatment(self, accounts: list[Account], p: int, temporal: bool = False) -> None:
        """Describe the correlation, and the handling of missing values, subjects and covariates."""
        self._correlation(accounts[0], p)
        self._missing(accounts)
        self._adjustments(accounts[0], temporal)

    def _correlation(self, account: Account, p: int) -> None:
        words, keys = _CORRELATIONS[account.correlation]
        if account.correlation == "polychoric" and not account.ordinal:
            words, keys = _CORRELATIONS["pearson"]
        words += self.cited(keys)
        if 0 < account.ordinal < p:
            words += (
                f" for the {counted(account.ordinal, 'ordinal variable')}, and polyserial or "
                "Pearson's correlations for pairs with a continuous one"
            )
        if account.chosen and account.correlation == "npn":
            words += ", because some variables were not normally distributed"
        self.add(f"We used {words}.")

    def _missing(self, accounts: list[Account]) -> None:
        incomplete = [account for account in accounts if account.missing]
        if not incomplete:
            return
        cells = counted(sum(account.missing_cells for account in incomplete), "missing value")
        if incomplete[0].missing == "em":
            how = f"which the EM algorithm allowed for{self.cited('stadler2012')}"
        elif incomplete[0].missing == "drop":
            how = "and the rows that had any were left out"
        else:
            how = "and each correlation used the rows in which both variables were observed"
        self.add(f"The data had {cells}, {how}.")

    def _adjustments(self, account: Account, temporal: bool) -> None:
        steps = ["centred within subjects"] if account.centred and not temporal else []
        if account.covariates:
            steps.append(f"adjusted for {joined(account.covariates)} by linear regression")
        if account.detrended:
            steps.append(f"freed of a linear trend{' in each subject' if account.subjects else ''}")
        if account.lags:
            steps.append(f"replaced by the residuals of its autoregression of order {account.lags}")
        if steps:
            self.add(f"Each variable was first {joined(steps)}.")
        if account.weighted:
            self.add("The rows were weighted.")

    def _effective_size(self, fit: Fitted, account: Account) -> None:
        causes = []
        if account.missing == "pairwise":
            causes.append("the mean number of rows for a pair")
        if account.weighted:
            causes.append("allowing for the weights")
        if account.centred or account.covariates or account.lags or account.detrended:
            causes.append("less the degrees of freedom spent on adjusting")
        if fit._details.record.get("model") == "temporal":
            causes.append("counting the rows whose lags were observed")
        reason = f" ({', '.join(causes)})" if causes else ""
        self.add(f"The effective sample size was {fit.n:,}{reason}.")

    def estimator(self, fit: Fitted, value: bool = True) -> None:
        """Say which estimator ran and how its penalties were set, with rho's `value` or not."""
        record = fit._details.record
        model, keys = _MODELS[record.get("model", "plain")]
        model += self.cited(keys)
        if record.get("model") in ("latent", "joint"):
            model += f", which extends the graphical lasso{self.cited('friedman2008')}"
        criterion = record.get("criterion")
        chosen = record.get("chosen", [])
        what = "the penalty" if chosen == ["rho"] else joined([_CHOSEN[name] for name in chosen])
        if criterion and criterion["name"] == "Auto":
            self.add(
                "The estimator was sparsecov's default, a thresholded adaptive version"
                f"{self.cited('fan2009 geer2011')} of the {model}."
            )
            self._stages(criterion, record["pilot"], what)
        else:
            self.add(f"The estimator was the {model}.")
            self._penalty(fit, what, value)
        if record["penalize_diagonal"]:
            self.add("The diagonal of the precision matrix was penalised too.")
        for name in record["constraints"]:
            self.add(_CONSTRAINTS[name])

    def _penalty(self, fit: Fitted, what: str, value: bool) -> None:
        """Add the sentences on a penalty that was given, or chosen by a named criterion."""
        record = fit._details.record
        chosen = record.get("chosen", [])
        if record.get("adaptive"):
            self.add(
                f"Its penalty had adaptive weights{self.cited('fan2009')}, from a first fit "
                f"that was chosen by BIC{self.cited('schwarz1978')}."
            )
        if "rho" not in chosen:
            fixed = "for each pair" if np.ndim(fit.rho) else f"at {fit.rho:.4g}"
            self.add(f"The penalty was fixed {fixed}.")
        if record.get("criterion") and chosen:
            self.add(f"We chose {what} {self.rule(record['criterion'], record.get('folds'))}.")
            if fallback := record.get("fallback"):
                self.add(f"As that score had no minimum, {_FALLBACKS[fallback]}.")
            if value and "rho" in chosen:
                self.add(f"The penalty was {fit.rho:.3g}.")
        if record.get("refit"):
            self.add("The edges' weights were then refitted by maximum likelihood.")

    def _stages(self, settings: dict[str, Any], pilot: str | None, what: str) -> None:
        """Add the sentences on the default's stages. Without a pilot, the first one ended them."""
        if pilot is None:
            self.add(
                "It keeps no edge unless some correlation is significant at 5% after Bonferroni's "
                "correction, and none was."
            )
            return
        if pilot == "regressions":
            source = f"regressions of each variable on the others{self.cited('meinshausen2006')}"
        else:
            source = f"pilot fits around the penalty that BIC chose{self.cited('schwarz1978')}"
        self.add(
            f"Each pair's penalty was weighted by its strength in {source}, raised to the power of "
            f"minus {settings['power']:g}."
        )
        self.add(f"We chose {what} {self.rule({'name': 'EBIC', 'gamma': settings['gamma']})}.")
        if threshold := settings["threshold"]:
            errors = "one standard error" if threshold == 1 else f"{threshold:g} standard errors"
            self.add(f"Edges smaller than {errors} were dropped, and the rest were fitted again.")

    def rule(self, criterion: dict[str, Any], folds: int | None = None) -> str:
        """Return the words that complete "We chose the penalty ..." for a criterion's record."""
        match criterion["name"]:
            case "AIC":
                return f"by Akaike's information criterion{self.cited('akaike1974')}"
            case "BIC":
                return f"by the Bayesian information criterion{self.cited('schwarz1978')}"
            case "EBIC":
                return (
                    f"by the extended Bayesian information criterion{self.cited('foygel2010')} "
                    f"with gamma = {criterion['gamma']:g}"
                )
            case "CV":
                folds = folds or criterion.get("folds")
                rule = " with the one-standard-error rule" if criterion["one_se"] else ""
                return f"by {f'{folds}-fold ' if folds else ''}cross-validation{rule}"
            case "StARS":
                return (
                    f"by StARS{self.cited('liu2010')}, with {criterion['subsamples']} subsamples "
                    f"and an instability of at most {criterion['threshold']:g}"
                )
            case "TTest":
                bonferroni = criterion["correction"] != "none"
                corrected = " after Bonferroni's correction" if bonferroni else ""
                return (
                    "from the smallest correlation that a t-test finds significant at "
                    f"{100 * criterion['alpha']:g}%{corrected}{self.cited('banerjee2008')}"
                )
            case "Density":
                return f"so that {100 * criterion['share']:.3g}% of the pairs were edges"
        return f"by the criterion {criterion['name']}"

    def closing(self, fit: Fitted, size: str) -> None:
        """Add the sentence on the network's `size`, and that on the certificate."""
        self.add(size)
        temporal = fit._details.record.get("model") == "temporal"
        scope = ", for each network given the other" if temporal else ""
        gap = f"duality gap{self.cited('banerjee2008')}"
        if fit.converged:
            bound = 10.0 ** np.ceil(np.log10(max(fit.gap, 1e-12)))
            shown = np.format_float_positional(bound, trim="-", precision=12)
            self.add(f"The solution was certified by a {gap} of at most {shown}{scope}.")
        else:
            self.add(f"The solver stopped before it converged, at a {gap} of {fit.gap:.2g}{scope}.")


def rows_of(fit: Fitted) -> str:
    """Say what a fit was made from, such as "2,800 observations"."""
    return rows_in(fit._details.account, fit.n)


def rows_in(account: Account | None, n: int | None) -> str:
    """Do what `rows_of` does, from a fit's account and n."""
    if account is None:
        return "a given covariance or correlation matrix" + (f" of {n:,} observations" if n else "")
    words = counted(account.rows, "observation")
    if account.rows < account.rows_given:
        words = f"{account.rows:,} of {account.rows_given:,} observations"
    return words + (f" on {account.subjects:,} subjects" if account.subjects > 1 else "")


def is_recorded(result: Any) -> bool:
    """Say whether a result has the record that files from before format 4 lack."""
    if isinstance(result, pd.DataFrame):
        return True
    fits = [result] if hasattr(result, "_details") else getattr(result, "_parts", [])
    return getattr(result, "_record", {}) is not None and all(fit._details.record for fit in fits)


def methods_text(result: Any) -> str:
    """Describe what was run, in paragraphs that can go into the methods section of a paper.

    `citation` gives the references that they cite. Say yourself how the data were collected, and
    why you chose the options.

    Parameters
    ----------
    result : any result, a table from ``evidence()``, or a list of those
        A fit that several of them share is described once.

    Returns
    -------
    str

    Examples
    --------
    >>> import sparsecov
    >>> fit = sparsecov.select(sparsecov.datasets.marks(), "ebic")
    >>> sparsecov.methods_text(fit)[:80]
    'We estimated the partial correlation network of 5 variables from 88 observations'
    """
    return "\n\n".join(Methods().of(result).paragraphs)
