"""The report: what its views hold, what a browser makes of them, its size, and publishing it."""

import base64
import html
import json
import os
import re
import shutil
import zlib

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright
from scipy.signal import welch
from support import eeg, plan_of, run_here, run_whole, write_recording, write_study, write_surgery

from anesflow.contracts.prepare import FilterRecord
from anesflow.contracts.report import JobGraph, JobGroup
from anesflow.contracts.summary import Summary
from anesflow.plan.reports import in_a_run
from anesflow.report.anonymous import Anonymiser, without_order
from anesflow.report.job_graph import lay_out
from anesflow.report.page import write_report
from anesflow.store import Store

MARKUP = "</script><img src=x onerror=alert(1)>"
# A folder's name can hold no slash.
PEOPLE = ["Zq1<img src=x onerror=alert(1)>", "Zq2", "Zq3", "Zq4", "Zq5"]
CHANNELS = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


def write_people(root):
    """Awake at 10 Hz and deep at 2 Hz. Zq2 has a bad channel, and an artefact at 5–7 s."""
    for person in [*PEOPLE, "Zq6", "Zq7"]:
        for task, rhythm in [("other", 5)] if person == "Zq7" else [("wake", 10), ("deep", 2)]:
            data = eeg(person + task, 12, 200, len(CHANNELS), rhythm)
            if (person, task) == ("Zq2", "wake"):
                data[4] *= 40
                data[:, 1080:1320] *= 40
            write_recording(root, f"sub-{person}_task-{task}", data, CHANNELS)
    states = {MARKUP: {"task": "wake"}, "deep": {"task": "deep"}}
    return {"root": root.name, "states": states, "exclude": ["Zq6"], "simulated": True}


def configure(folder, datasets, **report):
    preprocess = {"channels": CHANNELS, "window": 1, "cleaning": "auto"}
    factors = {MARKUP: {MARKUP: {"preprocess.reference": "none"}, "b": {"preprocess.window": 2}}}
    experiments = {
        "classes": {"preprocess": preprocess, "factors": factors, "description": "But sub-Zq6."},
        "depth": {
            "datasets": ["theatre"],
            "target": "bis",
            "test_on": ["ward"],
            "preprocess": {"channels": ["Frontal"], "reference": "none"},
            "factors": {"preprocess.window": [2.5, 5]},
        },
    }
    tune = {"cv": {"folds": 2}, "over": {"preprocess.reference": ["none", "average"]}}
    experiments["tuned"] = {"preprocess": preprocess, "tune": tune}
    return write_study(folder, datasets, experiments, report={"formats": [], **report})


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    datasets = {"lab": write_people(folder / "lab"), "theatre": write_surgery(folder / "theatre")}
    datasets["ward"] = write_surgery(folder / "ward", people=1, seconds=60)
    plan = run_whole(configure(folder, datasets))
    return plan, datasets, plan.store.report.read_text()


pytestmark = pytest.mark.xdist_group("report")


def unpacked(page):
    texts = re.search('data-views="(.*?)" data-numbers="(.*?)"', page).groups()
    views, numbers = (zlib.decompress(base64.b64decode(text)) for text in texts)
    return json.loads(views), np.frombuffer(numbers, np.uint8)


def values(packed, numbers):
    steps = numbers[packed["at"] :][: packed["rows"] * packed["length"]].astype(float)
    steps[steps == 0] = np.nan
    found = packed["low"] + (steps - 1) * (packed["high"] - packed["low"]) / 254
    return found.reshape(packed["rows"], -1)


def test_time_courses_are_the_predictions(study):
    plan, _, page = study
    views, numbers = unpacked(page)
    cases = [
        (0, MARKUP, [MARKUP, "b"], [1, 2], [f"p_{MARKUP}", "p_deep"], 10),
        (1, "preprocess.window", [2.5, 5], [2.5, 5], ["y_pred", "y_true"], 4),
    ]
    for place, factor, levels, windows, columns, recordings in cases:
        experiment = views["experiments"][place]
        rows = pd.read_parquet(plan.store.experiment(experiment["name"]) / "predictions.parquet")
        for condition, level, window in zip(experiment["conditions"], levels, windows, strict=True):
            assert len(condition["courses"]) == recordings
            for course in condition["courses"]:
                name = views["recordings"][course["recording"]]["name"]
                own = rows[(rows["dataset"] + " " + rows["recording"] == name)]
                own, lines = own[own[factor] == level], values(course["lines"], numbers)
                points = np.flatnonzero(np.isfinite(lines[0]))
                times = course["first"] + points * course["seconds"]
                np.testing.assert_allclose(times, own["onset"] + window / 2)
                step = (course["lines"]["high"] - course["lines"]["low"]) / 254
                np.testing.assert_allclose(lines[:, points].T, own[columns], atol=step * 0.51)
                labels = values(course["labels"], numbers)[0, points].astype(int)
                assert [experiment["labels"][label] for label in labels] == list(own["state"])


def test_spectra_agree_with_scipy_and_quality_with_what_was_planted(study):
    plan, _, page = study
    views, numbers = unpacked(page)
    place = [r["name"] for r in views["recordings"]].index("lab sub-Zq2_task-wake")
    key, drawn = (
        plan.report.spec.recordings[place].widest.key,
        views["recordings"][place]["spectrogram"],
    )
    signal, record = np.load(plan.store.files("filter", key)[1]), FilterRecord.read(plan.store, key)
    rate, levels = int(record.sfreq), values(drawn["levels"], numbers)
    rows = slice(int(drawn["lowest"]), int(drawn["lowest"]) + len(levels))
    for second in (2, 6):
        power = welch(signal[second * rate :][:rate, ::2], rate, nperseg=rate, axis=0)[1]
        np.testing.assert_allclose(
            levels[:, second], 10 * np.log10(power[rows].mean(axis=1)), atol=0.26
        )
    [found] = [r for r in views["preparations"][0]["recordings"] if r["recording"] == place]
    assert found["quality"]["interpolated"] == ["C3"]
    assert found["dropped"]["longest"] == [[5, 7]]
    assert list(np.flatnonzero(values(found["dropped"]["steps"], numbers))) == list(range(100, 140))
    assert found["gaps"]["count"] == 0
    power = welch(signal[:, record.names.index("C3")], rate, nperseg=rate, noverlap=0)[1]
    np.testing.assert_allclose(
        values(found["spectrum"], numbers)[3], 10 * np.log10(power[rows]), atol=0.26
    )


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        assert not os.environ.get("ANESFLOW_TEST_BROWSER"), "Chromium is missing"
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.mark.parametrize("width", [1280, 375])
def test_a_browser_clicks_through_to_a_person_and_a_recording(study, browser, width):
    page = browser.new_context(offline=True, viewport={"width": width, "height": 800}).new_page()
    complaints, requests = [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda complaint: complaints.append(complaint))
    page.on("request", lambda request: requests.append(request.url))
    address = study[0].store.report.as_uri()
    page.goto(address)
    view, title = page.locator("dialog"), page.locator("#view-title")

    page.get_by_text("Every person's scores").first.click()
    page.locator("td a", has_text="Zq1").first.click()
    expect(title).to_have_text(f"lab sub-{PEOPLE[0]} simulated")
    expect(view.locator("image")).to_have_count(2)
    expect(view.locator(".legend").first).to_contain_text(MARKUP)
    expect(view.locator("#condition option")).to_have_text([MARKUP, "b"])
    assert page.locator("img[src=x]").count() == 0
    view.locator("#condition").select_option("1")
    view.get_by_text("Next").click()
    expect(title).to_contain_text("sub-Zq2")
    expect(view.locator("#condition")).to_have_value("1")
    page.go_back()
    expect(view).to_be_hidden()

    dots = page.locator("[data-quality] .strip").first.locator("a")
    dots.first.focus()
    page.keyboard.press("End")
    page.keyboard.press("Enter")
    expect(title).to_have_text("lab sub-Zq2_task-wake simulated")
    for text in ("C3, before repair", "2 of 12", "5–7 s"):
        expect(view).to_contain_text(text)
    page.keyboard.press("Escape")
    expect(view).to_be_hidden()
    expect(dots.last).to_be_focused()

    page.locator("[data-scores='1'] a[aria-label^=ward]").last.click()
    expect(title).to_have_text("ward sub-01")
    expect(view).to_contain_text("held out by test on ward")
    page.reload()
    view.get_by_text("Close").click()
    expect(view).to_be_hidden()

    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert complaints == []
    assert all(url.startswith((address, "data:", "blob:")) for url in requests)


def test_an_anonymous_report_names_nobody_and_trains_nothing(study, tmp_path):
    plan, datasets, named = study
    folder = shutil.copytree(plan.store.root.parent, tmp_path / "study")
    published = plan_of(configure(folder, datasets, anonymous=True))
    assert published.work.jobs.keys() - plan.work.jobs.keys() == {published.report.key}
    page = run_here(None, ["report"], plan=published).store.report.read_text()

    def figures(page):
        drawn = (base64.b64decode(svg).decode() for svg in re.findall('xml;base64,(.*?)"', page))
        return [re.sub('base64,[^"]*', "", svg) for svg in drawn]

    def decoded(page):
        text = re.sub('(base64,|data-views="|data-numbers="|sha256-)[^"]*', "", page)
        return "\n".join([html.unescape(text), json.dumps(unpacked(page)[0]), *figures(page)])

    for secret in ("Zq1", "Zq2", "Zq6", "Zq7", "sub-0", "task-wake"):
        assert secret in decoded(named)
        assert secret not in decoded(page)
    assert not re.search(f"Zq|sub-|{re.escape(str(folder))}", decoded(page))
    # A figure's letters are shapes. Only its file has them as text too, in comments.
    naming = [svg for svg in figures(named) if "sub-" in svg]
    assert len(naming) >= 4
    for name in published.summaries:
        for figure in (
            Anonymiser(published.report.spec).summary(Summary.read(published.store, name)).figures
        ):
            assert (
                "sub-"
                not in (published.store.experiment(name) / f"figures/{figure.name}.svg").read_text()
            )
    assert len(unpacked(page)[1]) == 0
    titles = set(re.findall('alt="(.*?)"', page))
    assert {"Factor plot", "Confusion matrices", "Tuning"} < titles
    assert not [title for title in titles if re.search("person|pectr", title)]
    assert "lab has 1 warning" in page

    def dots(page):
        return [d for e in unpacked(page)[0]["experiments"] for s in e["strips"] for d in s["dots"]]

    assert [dot[0] for dot in dots(page)] == [dot[0] for dot in dots(named)]
    pairs = sorted((a[1], b[1]) for a, b in zip(dots(named), dots(page), strict=True))
    assert len({pseudonym.partition(":")[0] for _, pseudonym in pairs}) == 9


def test_the_order_of_marks_tells_nothing():
    def picture(order):
        marks = "".join(f'<use x="{x}" style="a"/>' for x in order)
        lines = "".join(f'<g id="line2d_{i}"><path d="M{x}"/></g>' for i, x in enumerate(order))
        return f'<svg xmlns="http://www.w3.org/2000/svg"><g>{marks}</g>{lines}</svg>'.encode()

    assert without_order(picture([3, 1, 2])) == without_order(picture([2, 3, 1]))
    assert without_order(picture([3, 1, 2])) != without_order(picture([2, 4, 1]))


def test_the_graph_holds_every_job_and_marks_what_a_run_computed(study):
    plan = study[0]
    graph = plan.report.spec.graph
    assert {k for g in graph.groups for k in g.keys} == plan.work.jobs.keys() - {plan.report.key}
    folds = list(plan.experiments["classes"][1].folds)
    told = in_a_run(plan.report, {*folds[:2], plan.summaries["classes"].key})
    assert told.key == plan.report.key
    boxes = {box.title: (box.detail, box.tally.words) for box in lay_out(told.spec).boxes}
    assert boxes["classes: b"] == ("5 folds", "2 computed, 3 reused")
    assert boxes["depth: 5"] == ("4 folds, 1 test", "5 reused")
    inner = {one.fold.key for one in plan.experiments["tuned"][0].all_evaluations}
    assert boxes["tuned"][0] == f"{len(inner)} folds" != "10 folds"
    assert boxes["Tables of classes"] == ("", "computed")


def test_a_thousand_folds_are_one_box(study):
    keys = [[f"{condition}-{fold}" for fold in range(20)] for condition in range(50)]
    groups = [JobGroup(step="folds", owner="grid", name="c", keys=own, after=[]) for own in keys]
    graph = JobGraph(rules={key: "train" for own in keys for key in own}, groups=groups)
    [box] = lay_out(
        study[0].report.spec.model_copy(update={"graph": graph, "computed": keys[0]})
    ).boxes
    assert (box.title, box.detail) == ("grid: 50 conditions", "1,000 folds")
    assert box.tally.words == "20 computed, 980 reused"


def five_hundred_people(plan, folder):
    """Made-up products: 20 minutes of noise, which compresses worst, under 30 conditions."""
    store, rng = Store(shutil.copytree(plan.store.root, folder)), np.random.default_rng(0)
    spec, summary = plan.report.spec, Summary.read(plan.store, "depth")
    first = next(r for r in spec.recordings if r.dataset == "theatre")
    record, signal = (
        FilterRecord.read(store, first.widest.key),
        store.files("filter", first.widest.key)[1],
    )
    samples, people = int(1200 * record.sfreq), [f"{n:03}" for n in range(500)]
    np.save(signal, rng.normal(0, 20, (samples, 1)).astype(np.float32))
    stretches = [record.stretches[0].model_copy(update={"end": samples})]
    store.files("filter", first.widest.key)[0].write_text(
        record.model_copy(update={"stretches": stretches}).model_dump_json()
    )
    long = {"seconds": 1200, "labelled": (0, 1200)}
    recordings = [first.model_copy(update=long | {"participant": p, "name": p}) for p in people]
    cleaned = next(c for p in spec.preparations for c in p.recordings if c.filtered == first.widest)
    own = [cleaned.model_copy(update={"recording": place}) for place in range(500)]
    conditions = [
        summary.conditions[0].model_copy(update={"levels": {"preprocess.window": str(c)}})
        for c in range(30)
    ]
    scores = [
        summary.tables["scores"][0]
        | {"condition": c, "participant": p, "person": f"sub-{p}", "mae": rng.random()}
        for c in range(30)
        for p in people
    ]
    summary = summary.model_copy(
        update={"conditions": conditions, "tables": summary.tables | {"scores": scores}}
    )
    (store.experiment("depth") / "summary.json").write_text(json.dumps(summary.stored()))
    index = {"preprocess.window": range(30), "recording": people, "onset": np.arange(0, 1200, 10.0)}
    rows = pd.MultiIndex.from_product(index.values(), names=list(index)).to_frame(index=False)
    rows = rows.assign(
        dataset="theatre",
        state=summary.states[0],
        y_true=rng.random(len(rows)),
        y_pred=rng.random(len(rows)),
    )
    rows.to_parquet(store.experiment("depth") / "predictions.parquet")
    (store.experiment("depth") / "figures/traces.svg").write_bytes(b" " * 20_000_000)
    update = {"experiments": {"depth": ""}, "recordings": recordings}
    update["preparations"] = [spec.preparations[0].model_copy(update={"recordings": own})]
    return spec.model_copy(update=update), store


def test_five_hundred_people_fit_and_it_says_what_is_left_out(study, tmp_path):
    write_report(*five_hundred_people(study[0], tmp_path / "results"), tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert len(page.encode()) < 30e6
    views = unpacked(page)[0]
    kept = views["experiments"][0]["conditions"]
    assert len(views["people"]) == 500
    assert {len(condition["courses"]) for condition in kept} == {500}
    for words in (
        f"time courses of all but the first {len(kept)} of its 30 conditions",
        "scores in all but the first 20 of its 30",
        "largest figures (traces)",
        "at most 200 columns",
    ):
        assert words in page.partition('id="left-out"')[2]


def test_pseudonyms_are_not_in_the_order_of_the_identifiers(study):
    spec = study[0].report.spec
    people = {f"{n:03}": {"deep": float(n)} for n in range(200)}
    datasets = {"lab": spec.datasets["lab"].model_copy(update={"minutes": people})}
    hidden = Anonymiser(spec.model_copy(update={"datasets": datasets})).study()
    order = [own["deep"] for own in hidden.datasets["lab"].minutes.values()]
    assert sorted(order) == list(range(200))
    assert abs(np.corrcoef(order, range(200))[0, 1]) < 0.35
