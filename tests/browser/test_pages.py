"""Every page of the site, opened from its file as a reader would."""

import re
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest
from playwright.sync_api import expect

from saelib._book.contents import pages

PAGES = [*pages(Path(__file__).parents[2]), "genindex", "search"]
CHECKS = Path(__file__).with_name("faults.js").read_text(encoding="utf-8").rstrip().rstrip(";")
PHONE, DESKTOP = {"width": 360, "height": 740}, {"width": 1400, "height": 900}


def errors_of(tab):
    """A list that fills with the tab's errors as they happen."""
    errors = []
    tab.on("console", lambda say: say.type == "error" and errors.append(f"console: {say.text}"))
    tab.on("pageerror", lambda error: errors.append(f"console: {error}"))
    tab.on("requestfailed", lambda request: errors.append(f"not loaded: {request.url}"))
    return errors


@cache
def anchors(path):
    return set(re.findall(r'\sid="([^"]+)"', path.read_text(encoding="utf-8")))


def is_broken(link):
    """Other sites cannot be judged offline."""
    address = urlsplit(link)
    if address.scheme != "file":
        return False
    path = Path(url2pathname(address.path))
    return not path.is_file() or (
        address.fragment and unquote(address.fragment) not in anchors(path)
    )


def faults(tab, path):
    def check(name):
        return tab.evaluate(f"{CHECKS}.{name}()")

    errors = errors_of(tab)
    tab.set_viewport_size(PHONE)
    tab.goto(path.as_uri())
    check("unfold")
    broken = [f"broken link: {link}" for link in sorted(set(check("links"))) if is_broken(link)]
    return [*broken, *check("tex"), *check("images"), *check("overflow"), *errors]


def search(tab, site, words):
    tab.set_viewport_size(DESKTOP)
    tab.goto((site / "search.html").as_uri())
    box = tab.locator("article input[name=q], .bd-search-container input[name=q]").first
    box.fill(words)
    box.press("Enter")
    expect(tab.locator(".search-summary")).not_to_be_empty(timeout=60_000)
    return tab.locator("ul.search a").evaluate_all("links => links.map(link => link.href)")


def unfold_a_solution(tab, path, timeout=20_000):
    tab.set_viewport_size(DESKTOP)
    tab.goto(path.as_uri())
    solution = tab.locator(".solution").first
    words = solution.locator("section p").first
    # A folded solution has no height, or lies clipped inside a box that has none.
    solution.evaluate("box => box.scrollIntoView({block: 'center', behavior: 'instant'})")
    expect(words).not_to_be_in_viewport(timeout=timeout)
    solution.locator(".admonition-title").click()
    expect(words).to_be_in_viewport(timeout=timeout)


@pytest.mark.parametrize("page", PAGES)
def test_a_page_has_no_faults(tab, site, page):
    assert faults(tab, site / f"{page}.html") == []


def test_no_built_page_is_left_out(site):
    built = {path.relative_to(site).as_posix() for path in site.rglob("*.html")}
    shown = {name.removesuffix(".html") for name in built if not name.startswith("_")}
    assert shown == {*PAGES, "index"}


def test_the_front_page_leads_into_the_book(tab, site):
    tab.goto((site / "index.html").as_uri(), wait_until="commit")
    tab.wait_for_url("**/book/index.html")


def test_search_finds_fay_herriot(tab, site):
    errors = errors_of(tab)
    assert any("foundations/fay-herriot.html" in link for link in search(tab, site, "Fay-Herriot"))
    assert search(tab, site, "xylophone") == []
    assert errors == []


def test_a_solution_unfolds(tab, site):
    unfold_a_solution(tab, site / "book/foundations/direct.html")


def test_the_menu_opens_on_a_phone(tab, site):
    tab.set_viewport_size(PHONE)
    tab.goto((site / "book/index.html").as_uri())
    chapter = tab.locator(".bd-docs-nav a[href$='direct.html']")
    expect(chapter).not_to_be_in_viewport()
    tab.locator(".primary-toggle:visible").click()
    expect(chapter).to_be_in_viewport(timeout=20_000)


@pytest.fixture
def spoiled(site, tmp_path):
    """A copy of a sound page, with something added to its text."""

    def spoil(markup):
        original = site / "book/foundations/direct.html"
        page = original.read_text(encoding="utf-8").replace("</article>", f"{markup}</article>")
        page = page.replace("<head>", f'<head><base href="{original.as_uri()}">')
        (tmp_path / "page.html").write_text(page, encoding="utf-8")
        return tmp_path / "page.html"

    return spoil


def test_each_check_can_fail(tab, spoiled):
    planted = {
        "console: logged": "<script>console.error('logged')</script>",
        "console: thrown": "<script>throw Error('thrown')</script>",
        "gone.js": '<script src="gone.js"></script>',
        r"raw TeX: \sqrt": r"<p>\sqrt{2}</p>",
        "raw TeX: $x$": '<p class="mathjax_ignore">$x$</p>',
        r"bad TeX: \nosuch": r'<span class="math">\(\nosuch\)</span>',
        "bad TeX: Double": r'<span class="math">\(x^1^2\)</span>',
        "broken link: file:": '<a href="gone.html">link</a>',
        "#nowhere": '<a href="fay-herriot.html#nowhere">link</a>',
        "broken image": '<img src="gone.png">',
        "overflow: <p> wide": '<p style="width: 500px">wide</p>',
        "overflow: <p> cut": '<div style="overflow: clip; width: 0"><p style="width:9em">cut</div>',
    }
    found = faults(tab, spoiled("".join(planted.values())))
    assert [fault for fault in planted if not any(fault in line for line in found)] == []


def test_a_solution_that_stays_folded_is_noticed(tab, spoiled):
    deaf = "<script>addEventListener('click', event => event.stopPropagation(), true)</script>"
    with pytest.raises(AssertionError, match="expected to be in viewport"):
        unfold_a_solution(tab, spoiled(deaf), timeout=2000)
