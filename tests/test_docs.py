import inspect
import re
import tomllib
from decimal import Decimal
from pathlib import Path

import pytest
import reference

import vignettes

ROOT = Path(__file__).parents[1]
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e[+-]\d+)?")
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("vignettes/*.md")]


def test_the_public_names_and_signatures_are_the_promised_ones():
    """A line of public-api.txt may gain a parameter with a default, and must lose nothing."""
    found = [name + reference.signature(value) for name, value in reference.public()]
    assert found == Path(__file__).with_name("public-api.txt").read_text().splitlines()


def documented_parameters(docstring):
    section = re.search(r"Parameters\n-+\n(.*?)(\n\n\w+\n-|\Z)", docstring, re.DOTALL)
    heads = re.findall(r"^\S[^:\n]*", section[1] if section else "", re.MULTILINE)
    return set(re.findall(r"\w+", " ".join(heads)))


def test_every_public_call_documents_its_parameters_its_result_and_an_example():
    faults = []
    for name, value in reference.public():
        if not callable(value):
            continue
        docstring = inspect.getdoc(value)
        if ">>>" not in docstring:
            faults.append(f"{name} has no example")
        if reference.signature(value).startswith("("):
            signature = inspect.signature(value)
            lacking = set(signature.parameters) - {"self"} - documented_parameters(docstring)
            faults += [f"{name} does not explain {parameter}" for parameter in lacking]
            returns = inspect.isfunction(value) and signature.return_annotation is not None
            if returns and "Returns\n" not in docstring:
                faults.append(f"{name} does not say what it returns")
    assert faults == []


def test_the_reference_is_up_to_date():
    for path, text in reference.generated().items():
        assert path.read_text("utf-8") == text, f"{path.name} is stale; run make docs"


@pytest.mark.parametrize("page", vignettes.sources(), ids=lambda page: page.name)
def test_the_vignette_runs_and_has_the_figures_that_are_shown(page, tmp_path, request):
    if re.search(r"Rscript|rbridge|\{r", page.read_text()):
        request.getfixturevalue("r")
    vignettes.build(page, tmp_path)
    fresh, shown = ((folder / f"{page.stem}.md").read_text() for folder in (tmp_path, page.parent))
    assert re.findall(r"figures/\S+png", fresh) == re.findall(r"figures/\S+png", shown)
    assert fresh.count("```") == shown.count("```")


def test_the_readmes_example_runs(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    exec(code, {})
    assert "6 of 10 pairs" in capsys.readouterr().out


@pytest.mark.parametrize("page", vignettes.manual(), ids=lambda page: page.name)
def test_the_manuals_examples_print_what_is_shown(page, tmp_path):
    vignettes.run_page(page, tmp_path)
    fresh, shown = ((each.read_text()) for each in (tmp_path / page.name, page))
    assert "```text" in shown and NUMBER.split(fresh) == NUMBER.split(shown)
    for found, printed in zip(NUMBER.findall(fresh), NUMBER.findall(shown)):
        assert agrees(found, printed), f"{printed} is now {found}"


def agrees(found, printed):
    """To one unit of the last printed digit. Gaps are rounding noise, and only have to be small."""
    if "e-" in printed and float(printed) < 1e-6:
        return float(found) < 1e-6
    place = Decimal(printed).as_tuple().exponent
    return abs(Decimal(found) - Decimal(printed)) <= (Decimal(10) ** place if place else 0)


def test_a_stale_number_is_noticed():
    assert agrees("0.45", "0.44") and agrees("3.0e-09", "2.0e-10")
    assert not (agrees("0.46", "0.44") or agrees("7", "6") or agrees("1.0e-03", "2.0e-10"))


def test_every_link_leads_to_a_file():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    ]
    assert len(links) > 30
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_no_benchmarks_table_is_empty():
    assert [page.name for page in PAGES if "-->\n<!-- end -->" in page.read_text()] == []


def test_the_architecture_page_lists_the_layers_that_are_enforced():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    contracts = settings["tool"]["importlinter"]["contracts"]
    page = (ROOT / "docs/architecture.md").read_text()
    table = page.partition("| layer, from the top |")[2].partition("\n\n")[0]
    listed = [re.findall(r"`(\w+)`", row.split("|")[1]) for row in table.splitlines()[2:]]
    assert listed == [layer.split(" | ") for layer in contracts[0]["layers"]]
    assert re.findall(r"^\d\. (.*)\.$", page, re.MULTILINE) == [each["name"] for each in contracts]
