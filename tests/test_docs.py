import importlib
import inspect
import re
import tomllib
from decimal import Decimal
from pathlib import Path

import examples
import generated
import pandas as pd
import pytest
from public_names import public, signature

from sparsecov._cli import main

ROOT = Path(__file__).parents[1]
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e[+-]\d+)?")
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]

GALLERY = [page for page in examples.pages() if page.parent.name == "gallery"]
MANUAL = [page for page in examples.pages() if page not in GALLERY]
START = examples.DOCS / "start.md"


def test_the_public_names_and_signatures_are_the_promised_ones():
    """A line of public-api.txt may gain a parameter with a default, and must lose nothing."""
    found = [name + signature(value) for name, value in public()]
    assert found == Path(__file__).with_name("public-api.txt").read_text().splitlines()


def documented_parameters(docstring):
    section = re.search(r"Parameters\n-+\n(.*?)(\n\n\w+\n-|\Z)", docstring, re.DOTALL)
    heads = re.findall(r"^\S[^:\n]*", section[1] if section else "", re.MULTILINE)
    return set(re.findall(r"\w+", " ".join(heads)))


def test_every_public_call_documents_its_parameters_its_result_and_an_example():
    faults = []
    for name, value in public():
        if not callable(value):
            continue
        docstring = inspect.getdoc(value)
        if ">>>" not in docstring:
            faults.append(f"{name} has no example")
        elif "import " not in docstring.partition(">>>")[2]:
            faults.append(f"{name} has an example that cannot be pasted: it imports nothing")
        if signature(value).startswith("("):
            call = inspect.signature(value)
            lacking = set(call.parameters) - {"self"} - documented_parameters(docstring)
            faults += [f"{name} does not explain {parameter}" for parameter in lacking]
            returns = inspect.isfunction(value) and call.return_annotation is not None
            if returns and "Returns\n" not in docstring:
                faults.append(f"{name} does not say what it returns")
    assert faults == []


def test_the_sites_reference_lists_every_public_function_and_class():
    listed = set()
    for section in (ROOT / "docs/api.md").read_text().split(".. currentmodule:: ")[1:]:
        module = importlib.import_module(section.split()[0])
        listed |= {getattr(module, name) for name in re.findall(r"^   (\w+)$", section, re.M)}
    modules = [value for _, value in public() if inspect.ismodule(value)]
    exported = {getattr(module, name) for module in modules for name in module.__all__}
    assert listed == set(filter(callable, exported))


def test_the_bibliography_and_the_versions_are_up_to_date():
    for path, text in generated.files().items():
        assert path.read_text("utf-8") == text, f"{path.name} is stale; run make docs"


def rerun(page, folder):
    """The page after its Python has run in an empty folder."""
    (folder / "empty").mkdir()
    examples.run_page(page, folder, folder / "empty")
    return (folder / page.name).read_text()


def assert_same_outline(fresh, shown):
    assert re.findall(r"figures/\S+png", fresh) == re.findall(r"figures/\S+png", shown)
    assert fresh.count("```") == shown.count("```")


@pytest.mark.parametrize("page", GALLERY, ids=lambda page: page.name)
def test_the_gallery_runs_and_has_the_figures_that_are_shown(page, tmp_path, request):
    if "rbridge" in page.read_text():
        request.getfixturevalue("r")
    assert "Rscript" not in page.read_text()
    assert_same_outline(rerun(page, tmp_path), page.read_text())


def test_the_gallerys_page_on_r_runs(r, tmp_path):
    page = examples.DOCS / "gallery/3-from-r.Rmd"
    examples.knit(page, tmp_path)
    fresh, shown = ((folder / "3-from-r.md").read_text() for folder in (tmp_path, page.parent))
    assert_same_outline(fresh, shown)


def test_the_readmes_example_runs(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    exec(code, {})
    assert "6 of 10 pairs" in capsys.readouterr().out


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: str(page.relative_to(examples.DOCS)))
def test_the_manuals_examples_print_what_is_shown(page, tmp_path):
    fresh, shown = rerun(page, tmp_path), page.read_text()
    assert "```text" in shown and NUMBER.split(fresh) == NUMBER.split(shown)
    for found, printed in zip(NUMBER.findall(fresh), NUMBER.findall(shown)):
        assert agrees(found, printed), f"{printed} is now {found}"


def test_every_block_of_the_guide_is_in_both_languages():
    for page in examples.lessons():
        python, r = (len(examples.blocks(page, language)) for language in ("python", "r"))
        assert r == (0 if page.stem == "scikit-learn" else python), page.name
        assert page == START or not examples.blocks(page, "sh")


def test_the_guides_r_runs_and_start_here_ends_as_it_does_in_python(r, tmp_path):
    printed = examples.run_r(examples.lessons(), tmp_path)
    assert "We estimated the partial correlation network of 9 variables" in printed
    rerun(START, tmp_path)
    folders = [tmp_path / "start", tmp_path / "empty"]
    assert all((folder / "network.png").stat().st_size > 10_000 for folder in folders)
    in_r, in_python = (pd.read_csv(folder / "verdicts.csv") for folder in folders)
    pd.testing.assert_frame_equal(in_r, in_python, atol=1e-6)


def test_the_shell_commands_of_start_here_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(examples.blocks(START, "python")[0], {})
    for command in examples.blocks(START, "sh")[-1].splitlines():
        assert main(command.split()[1:]) == 0
    assert "We estimated" in capsys.readouterr().out
    for file in ("results/network.png", "results/evidence.csv", "study.html"):
        assert (tmp_path / file).exists()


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


def test_every_image_is_described_and_every_figure_is_shown():
    images = [
        (description, (page.parent / file).resolve())
        for page in PAGES
        for description, file in re.findall(r"!\[(.*?)\]\((.*?)\)", page.read_text())
    ]
    assert [file.name for description, file in images if not description] == []
    assert {file for _, file in images} == set(examples.DOCS.glob("**/figures/*"))


def test_the_architecture_page_lists_the_layers_that_are_enforced():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    contracts = settings["tool"]["importlinter"]["contracts"]
    page = (ROOT / "docs/architecture.md").read_text()
    table = page.partition("| layer, from the top |")[2].partition("\n\n")[0]
    listed = [re.findall(r"`(\w+)`", row.split("|")[1]) for row in table.splitlines()[2:]]
    assert listed == [layer.split(" | ") for layer in contracts[0]["layers"]]
    assert re.findall(r"^\d\. (.*)\.$", page, re.MULTILINE) == [each["name"] for each in contracts]
