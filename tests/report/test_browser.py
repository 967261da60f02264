"""The page in headless Chromium, with no network."""

import shutil

import pytest
from report.farm import DAYS, Page, farm, simulate

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(CHROMIUM is None, reason="No Chromium is on the PATH"),
]

NAMES = {
    "name": "</title><script>document.title='x'</script>",
    "far": "<a href='#x'>far</a> %{x} &amp;",
    "line": "</script><img src=x> $a$",
    "fuel": "=1+1<b>é</b>",
}
# The texts that stick out of their chart, or lie on another text.
MISPLACED = """() => [...document.querySelectorAll(".js-plotly-plot")].flatMap((chart) => {
  const outer = chart.getBoundingClientRect();
  const texts = [...chart.querySelectorAll("text")].filter((text) => text.textContent.trim());
  const boxes = texts.map((text) => text.getBoundingClientRect());
  const outside = (a) => a.left < outer.left - 1 || a.right > outer.right + 1
    || a.top < outer.top - 1 || a.bottom > outer.bottom + 1;
  const overlap = (a, b) => a !== b && Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2;
  return texts.filter((_, i) => outside(boxes[i]) || boxes.some((b) => overlap(boxes[i], b)))
    .map((text) => `${chart.dataset.chart}: ${text.textContent}`);
})"""


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("farm")
    simulate(farm(**NAMES), folder, cases=["bau", "reserve", "fa"], audit=True)
    return shutil.copy(folder / "report.html", tmp_path_factory.mktemp("sent") / "alone.html")


@pytest.fixture(scope="module")
def opened(path):
    """The page, and a list of its errors and of its requests for anything but itself."""
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu"])
        page, faults = browser.new_page(offline=True), []
        page.set_default_timeout(120_000)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda sent: sent.url == path.as_uri() or faults.append(sent.url))
        page.goto(path.as_uri())
        yield page, faults
        browser.close()


@pytest.fixture
def page(opened):
    page, faults = opened
    show(page, "fa", DAYS[0])
    yield page
    assert faults == [] and page.locator("#trouble").is_hidden()


def show(page, case, day):
    page.click(f"label:has([value={case}])")
    page.select_option("#day", day)
    wait_for(page, case, day)


def wait_for(page, case, day):
    page.wait_for_selector(f"body[data-shown='{case} {day}']")


def chart(page, name):
    return page.locator(f"[data-chart={name}]")


def calm_steps(page):
    prices = chart(page, "prices").evaluate("box => box.data.find(t => t.name == 'Real time').y")
    return [step for step, price in enumerate(prices) if price == 100]


def test_every_figure_is_drawn_with_nothing_clipped(page):
    assert page.locator(".js-plotly-plot").count() == page.locator(".chart").count() == 12
    assert page.evaluate(MISPLACED) == []


def test_case_and_day_can_be_switched(page):
    show(page, "bau", DAYS[0])
    assert calm_steps(page) == [12, 13, 14, 15]
    assert "trades no options" in chart(page, "products").inner_text()
    page.click("#later")
    wait_for(page, "bau", DAYS[1])
    assert calm_steps(page) == [12, 13, 14, 15, 36, 37]
    assert page.inner_text("#dispatch small") == f"Business as usual, {DAYS[1]}"
    show(page, "reserve", DAYS[1])
    assert "Asked for" in chart(page, "products").text_content()
    assert page.evaluate(MISPLACED) == []


def test_a_click_on_a_cost_opens_its_day(page):
    chart(page, "cost").locator(".xy .trace").first.locator(".point").last.click(force=True)
    wait_for(page, "fa", DAYS[1])
    assert page.input_value("#day") == DAYS[1]


def test_names_stay_text(page, path):
    assert page.title() == f"{NAMES['name']}: flexplugin report"
    assert NAMES["fuel"] in chart(page, "dispatch").locator(".legendtext").all_text_contents()
    assert NAMES["line"] in chart(page, "congestion").locator(".ytick").all_text_contents()
    chart(page, "map").locator(".xy .point").nth(1).hover(force=True)
    assert chart(page, "map").locator(".hovertext").text_content().startswith(NAMES["far"])
    assert NAMES["fuel"] in page.locator("#profit td").all_text_contents()
    assert page.locator("img, .chart svg a").count() == 0
    assert f"'{NAMES['fuel']}" in Page(path).cells("profit.csv")


def test_a_table_can_be_downloaded(page, path):
    with page.expect_download() as download:
        page.click("#answer .export a")
    assert download.value.path().read_bytes().decode("utf-8-sig") == Page(path).files["answer.csv"]
