"""The one list of references, which docstrings, reports and docs/references.md draw on."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from ._errors import joined
from ._version import VERSION

T = TypeVar("T")


class Reference(NamedTuple):
    """One published work, with what a citation needs."""

    authors: str  # as "Family, I.", with semicolons between them
    year: int
    title: str
    source: str
    volume: str = ""
    pages: str = ""
    kind: str = "article"

    @property
    def brief(self) -> str:
        """As it is cited in a sentence."""
        names = [name.partition(",")[0] for name in self.authors.split("; ")]
        return f"{' and '.join(names) if len(names) < 3 else f'{names[0]} et al.'}, {self.year}"

    @property
    def text(self) -> str:
        *first, last = self.authors.split("; ")
        where = ", ".join(filter(None, (self.source, self.volume, self.pages)))
        return f"{joined([*first, last])} ({self.year}). {self.title}. {where}."

    def bibtex(self, key: str) -> str:
        source = {"article": "journal", "inproceedings": "booktitle", "book": "publisher"}
        fields = {
            "author": " and ".join(a if "," in a else f"{{{a}}}" for a in self.authors.split("; ")),
            "year": self.year,
            "title": f"{{{self.title}}}",
            source.get(self.kind, "note"): self.source,
            "volume": self.volume,
            "pages": self.pages.replace("-", "--"),
        }
        lines = (f"  {name} = {{{value}}}" for name, value in fields.items() if value)
        return f"@{self.kind}{{{key},\n" + ",\n".join(lines) + "\n}"


_ANNALS, _APPLIED = "The Annals of Statistics", "The Annals of Applied Statistics"
_JMLR, _EJS = "Journal of Machine Learning Research", "Electronic Journal of Statistics"
_JRSS, _MBR = (
    "Journal of the Royal Statistical Society, Series B",
    "Multivariate Behavioral Research",
)
_NIPS = ("Advances in Neural Information Processing Systems", "23", "", "inproceedings")

REFERENCES = {
    "sparsecov": Reference(
        "The sparsecov developers", 2026, "sparsecov: fast, certified sparse covariance selection",
        f"Version {VERSION}", kind="misc",
    ),
    "abegaz2013": Reference(
        "Abegaz, F.; Wit, E.", 2013,
        "Sparse time series chain graphical models for reconstructing genetic networks",
        "Biostatistics", "14", "586-599",
    ),
    "aitchison1982": Reference(
        "Aitchison, J.", 1982, "The statistical analysis of compositional data", _JRSS, "44",
        "139-177",
    ),
    "akaike1974": Reference(
        "Akaike, H.", 1974, "A new look at the statistical model identification",
        "IEEE Transactions on Automatic Control", "19", "716-723",
    ),
    "banerjee2008": Reference(
        "Banerjee, O.; El Ghaoui, L.; d'Aspremont, A.", 2008,
        "Model selection through sparse maximum likelihood estimation for multivariate Gaussian or "
        "binary data", _JMLR, "9", "485-516",
    ),
    "benjamini1995": Reference(
        "Benjamini, Y.; Hochberg, Y.", 1995,
        "Controlling the false discovery rate: a practical and powerful approach to multiple "
        "testing", _JRSS, "57", "289-300",
    ),
    "blondel2008": Reference(
        "Blondel, V. D.; Guillaume, J.-L.; Lambiotte, R.; Lefebvre, E.", 2008,
        "Fast unfolding of communities in large networks", "Journal of Statistical Mechanics", "",
        "P10008",
    ),
    "borkulo2023": Reference(
        "van Borkulo, C. D.; van Bork, R.; Boschloo, L.; Kossakowski, J. J.; Tio, P.; "
        "Schoevers, R. A.; Borsboom, D.; Waldorp, L. J.", 2023,
        "Comparing network structures on three aspects: a permutation test",
        "Psychological Methods", "28", "1273-1285",
    ),
    "chandrasekaran2012": Reference(
        "Chandrasekaran, V.; Parrilo, P. A.; Willsky, A. S.", 2012,
        "Latent variable graphical model selection via convex optimization", _ANNALS, "40",
        "1935-1967",
    ),
    "christensen2021": Reference(
        "Christensen, A. P.; Golino, H.", 2021,
        "Estimating the stability of psychological dimensions via bootstrap exploratory graph "
        "analysis: a Monte Carlo simulation and tutorial", "Psych", "3", "479-500",
    ),
    "danaher2014": Reference(
        "Danaher, P.; Wang, P.; Witten, D. M.", 2014,
        "The joint graphical lasso for inverse covariance estimation across multiple classes",
        _JRSS, "76", "373-397",
    ),
    "epskamp2018": Reference(
        "Epskamp, S.; Borsboom, D.; Fried, E. I.", 2018,
        "Estimating psychological networks and their accuracy: a tutorial paper",
        "Behavior Research Methods", "50", "195-212",
    ),
    "fan2009": Reference(
        "Fan, J.; Feng, Y.; Wu, Y.", 2009,
        "Network exploration via the adaptive lasso and SCAD penalties", _APPLIED, "3", "521-541",
    ),
    "finegold2011": Reference(
        "Finegold, M.; Drton, M.", 2011,
        "Robust graphical modeling of gene networks using classical and alternative "
        "t-distributions", _APPLIED, "5", "1057-1080",
    ),
    "foygel2010": Reference(
        "Foygel, R.; Drton, M.", 2010,
        "Extended Bayesian information criteria for Gaussian graphical models", *_NIPS,
    ),
    "friedman2008": Reference(
        "Friedman, J.; Hastie, T.; Tibshirani, R.", 2008,
        "Sparse inverse covariance estimation with the graphical lasso", "Biostatistics", "9",
        "432-441",
    ),
    "geer2011": Reference(
        "van de Geer, S.; Bühlmann, P.; Zhou, S.", 2011,
        "The adaptive and the thresholded lasso for potentially misspecified models (and a lower "
        "bound for the lasso)", _EJS, "5", "688-749",
    ),
    "jankova2015": Reference(
        "Janková, J.; van de Geer, S.", 2015,
        "Confidence intervals for high-dimensional inverse covariance estimation", _EJS, "9",
        "1205-1229",
    ),
    "jones2021": Reference(
        "Jones, P. J.; Ma, R.; McNally, R. J.", 2021,
        "Bridge centrality: a network approach to understanding comorbidity", _MBR, "56", "353-367",
    ),
    "liu2009": Reference(
        "Liu, H.; Lafferty, J.; Wasserman, L.", 2009,
        "The nonparanormal: semiparametric estimation of high dimensional undirected graphs", _JMLR,
        "10", "2295-2328",
    ),
    "liu2010": Reference(
        "Liu, H.; Roeder, K.; Wasserman, L.", 2010,
        "Stability approach to regularization selection (StARS) for high dimensional graphical "
        "models", *_NIPS,
    ),
    "liu2012": Reference(
        "Liu, H.; Han, F.; Yuan, M.; Lafferty, J.; Wasserman, L.", 2012,
        "High-dimensional semiparametric Gaussian copula graphical models", _ANNALS, "40",
        "2293-2326",
    ),
    "meinshausen2006": Reference(
        "Meinshausen, N.; Bühlmann, P.", 2006,
        "High-dimensional graphs and variable selection with the lasso", _ANNALS, "34", "1436-1462",
    ),
    "olsson1979": Reference(
        "Olsson, U.", 1979,
        "Maximum likelihood estimation of the polychoric correlation coefficient", "Psychometrika",
        "44", "443-460",
    ),
    "rothman2010": Reference(
        "Rothman, A. J.; Levina, E.; Zhu, J.", 2010,
        "Sparse multivariate regression with covariance estimation",
        "Journal of Computational and Graphical Statistics", "19", "947-962",
    ),
    "schwarz1978": Reference(
        "Schwarz, G.", 1978, "Estimating the dimension of a model", _ANNALS, "6", "461-464",
    ),
    "stadler2012": Reference(
        "Städler, N.; Bühlmann, P.", 2012,
        "Missing values: sparse inverse covariance estimation and an extension to sparse "
        "regression", "Statistics and Computing", "22", "219-235",
    ),
    "varoquaux2010": Reference(
        "Varoquaux, G.; Gramfort, A.; Poline, J.-B.; Thirion, B.", 2010,
        "Brain covariance selection: better individual functional connectivity models using "
        "population prior", *_NIPS,
    ),
    "westfall1993": Reference(
        "Westfall, P. H.; Young, S. S.", 1993,
        "Resampling-based multiple testing: examples and methods for p-value adjustment", "Wiley",
        kind="book",
    ),
    "wild2010": Reference(
        "Wild, B.; Eichler, M.; Friederich, H.-C.; Hartmann, M.; Zipfel, S.; Herzog, W.", 2010,
        "A graphical vector autoregressive modelling approach to the analysis of electronic diary "
        "data", "BMC Medical Research Methodology", "10", "28",
    ),
}  # fmt: skip


def cites(*keys: str) -> Callable[[T], T]:
    """Give a docstring its References section."""

    def documented(subject: Any) -> Any:
        if subject.__doc__:
            bullets = textwrap.TextWrapper(96, "- ", "  ", break_on_hyphens=False)
            items = (bullets.fill(REFERENCES[key].text) for key in keys)
            before, heading, after = inspect.cleandoc(subject.__doc__).partition("\n\nExamples\n")
            listed = "\n".join(items)
            subject.__doc__ = f"{before}\n\nReferences\n----------\n{listed}{heading}{after}"
        return subject

    return documented
