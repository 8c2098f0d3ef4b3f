"""The report, and awkward names in it. The slow tests open it in a real browser."""

import csv
import json
import re
import shutil
import warnings
from dataclasses import replace

import pandas as pd
import pytest

import campusscreen as cs
from campusscreen.analyses.assumptions.alternatives import other_form
from campusscreen.analyses.quantiles import estimate_in
from campusscreen.style import label, new_figure, to_bytes

NAMES = ["<script>document.title='run'</script>", "=1+1", "$x^", "<!--plan-->", "../up"]


@pytest.fixture(scope="module")
def awkward(small_fit, tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward") / "out"
    study = small_fit.study.replace(name=NAMES[0], scenarios={name: {"participation": 0.5} for name in NAMES})
    replace(small_fit, study=study).save(folder)
    tests = {"</script>" + NAMES[0]: {"sensitivity": 0.7}}
    cs.plan(cs.load_fit(folder), 4, participation=[0.2, 0.5, 0.8], tests=tests, max_weekly_assays=20_000).save(folder)
    return folder


def test_names_stay_text_in_pages_tables_and_file_names(awkward, result_folder):
    page = (awkward / "report.html").read_text()
    assert NAMES[0] not in page and "&lt;script&gt;document.title" in page
    with (awkward / "scenarios.csv").open() as file:
        assert [row[0] for row in csv.reader(file)][-5:] == [NAMES[0], "'=1+1", *NAMES[2:]]
    ours = {path.name for path in result_folder.rglob("*")} | {"out", "options"}
    assert all(path.name in ours or path.name.startswith("plan") for path in awkward.parent.rglob("*"))


@pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning", "error:Glyph")
def test_names_in_any_script_are_drawn_letter_for_letter_or_spelt_out():
    names = ["a $x_^$", "学生 {0} %s", "छात्र طلاب Ж \\frac$"]
    groups = dict.fromkeys(names[:2], 300)
    rows = [("2021-09-06", 7, name, "cases", 3) for name in groups]
    table = pd.DataFrame(rows, columns=["start", "days", "group", "series", "value"])
    study = cs.load_study(table[:1].assign(group="all"), campus=600)
    study = study.replace(groups=groups, data=table, scenarios={name: {"contact_cut": 0.5} for name in names})
    figures = cs.fit(study, effort=0.05, progress=False).figures()
    for name in ("corner", "cases-group-1", "cases-group-2", "infections"):
        assert to_bytes(figures[name], dpi=30).startswith(b"\x89PNG")
    assert figures["cases-group-1"].axes[0].get_title("left") == r"Cases (a \$x_^\$)"
    assert re.fullmatch(r"Cases \((学生|XueSheng) \{0} %s\)", figures["cases-group-2"].axes[0].get_title("left"))


def test_a_letter_is_drawn_from_whichever_font_has_it():
    figure, axis = new_figure()
    label(axis, title := "\N{MATHEMATICAL SCRIPT CAPITAL A}")  # in a font that comes with matplotlib, but not its usual
    with warnings.catch_warnings(action="error"):
        to_bytes(figure)
    assert axis.get_title("left") == title


def test_a_report_on_the_papers_model_shows_the_default_models_answer(result_folder, small_fit):
    summary = json.loads((result_folder / "summary.json").read_text())
    other, weeks = summary["by_default_model"], small_fit.study.settings.data.unfitted_community
    assert summary["rests_on_assumptions"] == "heavily"
    assert other["trustworthy"] and other["averted"] < summary["averted_low"]
    for page in ("report.html", "brief.html"):
        assert f"gives {estimate_in(other, 'averted')} campus infections" in (result_folder / page).read_text()
    assert cs.load_fit(result_folder).record.by_default_model == pytest.approx(other, rel=1e-5)
    bare = cs.load_study(small_fit.study.data, campus=28371, community=197_355).replace(unfitted_community=weeks)
    assert other_form(small_fit.study)[0].study.specification == bare.specification


def test_the_other_form_of_model_keeps_what_the_study_knows(liege):
    other = other_form(liege.replace(sensitivity=0.6, delay_days=3, prior={"detection": [0.1, 0.2]}))[0].study
    assert (other.model.course, other.screening.delay_days, list(other.prior)) == ("detailed", 3, ["detection"])
    assert other.specification.fixed["sensitivity"] == 0.6 and "latent_days" in other.columns
    for preset in ("covid-2020", "influenza", "measles"):
        study = other.replace(preset=preset, test="rapid")
        back = other_form(study)[0].study
        assert back.model.course == "paper" and back.disease.latent_days == study.disease.latent_days


def test_an_untrustworthy_fit_says_so_first_and_in_its_advice(small_fit, tmp_path):
    doubted = replace(small_fit, record=small_fit.record.model_copy(update={"faults": ("It misses week 3.",)}))
    doubted.save(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert page.index("Do not rely on these results") < page.index("The answer") < page.index("It misses week 3.")
    with pytest.warns(cs.CampusscreenWarning, match="It misses week 3"):
        assert cs.plan(doubted, 2, participation=0.5).advice[0].startswith("Do not act on this")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    assert path, "these tests need Chromium on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser, awkward):
    page, trouble = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda request: request.url.startswith("http") and trouble.append(request.url))
    page.goto((awkward / "report.html").as_uri())
    yield page
    page.close()
    assert trouble == []


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 375])
def test_the_page_fits_the_screen_and_shows_every_picture(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    assert page.title() == f"{NAMES[0]}: screening report"
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth > 0 && image.alt).length") >= 12
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0 && image.alt)")


@pytest.mark.slow
def test_the_explorer_follows_the_keyboard(page):
    def shown(name):
        return float(page.inner_text(f"#explorer-{name}").split()[0].replace(",", ""))

    page.focus("#explorer-participation")
    for key in ("Home", "Tab", "Home"):
        page.keyboard.press(key)
    assert shown("cost") == pytest.approx(0.2 * 28371 * 4, rel=0.005)
    infections = shown("infections")
    page.keyboard.press("End")
    assert page.inner_text("#explorer-rounds-value") == "daily"
    assert shown("cost") == pytest.approx(0.2 * 28371 * 28, rel=0.005)
    assert shown("infections") < infections


@pytest.mark.slow
def test_the_brief_is_one_plain_page_on_a_phone_and_on_paper(page, awkward):
    page.goto((awkward / "brief.html").as_uri())
    page.set_viewport_size({"width": 375, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth > 0).length") == 1
    assert not re.search(r"[\u0370-\u03ff]|beta_|\.toml|\.csv|\[model]", page.inner_text("body"))
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1


@pytest.mark.slow
def test_the_page_prints_with_its_advice(page):
    page.emulate_media(media="print")
    assert page.is_visible("#plan .lead") and page.is_visible("#explorer-infections")
    assert page.pdf().startswith(b"%PDF")


@pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")
def test_the_report_lists_dated_rules_among_the_calendars_other_entries(tmp_path):
    calendar = [
        {"start": "2027-01-18", "stop": "2027-01-25", "contact_cut": 0.5},
        {"start": "2027-01-25", "isolation_days": 5, "delay_days": 1},
    ]
    study = cs.load_study("influenza").replace(start="2027-01-11", weeks=3, scenarios=None, calendar=calendar)
    cs.fit(study, progress=False).save(tmp_path)
    listed = re.findall(r"<li>(From \d.*?)</li>", (tmp_path / "report.html").read_text())
    assert listed == ["From 25 January 2027: isolation for 5 days and results in 1 day."]
