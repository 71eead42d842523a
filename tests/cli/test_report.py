from html.parser import HTMLParser
from pathlib import Path

import pytest

from support import EXAMPLES, INFEASIBLE, OPTIMA, PORTFOLIO, UNBOUNDED, conewire, write


class Report(HTMLParser):
    """Solves a problem and takes its page apart."""

    def __init__(self, *arguments, code=0):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        conewire("solve", *arguments, "--json", "--report=report.html", code=code)
        self.feed(Path("report.html").read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.texts.append(data)

    def says(self, words):
        return any(words in text for text in self.texts)


@pytest.mark.parametrize("name", OPTIMA)
def test_has_every_section_and_stands_alone(name):
    page = Report(EXAMPLES / name)
    assert page.says("The vectors prove the status 'optimal'.")
    headings = ["Solution", "Convergence", "Time by phase", "Sparsity", "Ranges of the"]
    assert all(page.says(heading) for heading in headings)
    assert page.tags.count("polyline") == 4
    assert "path" in page.tags
    assert not page.says("Bad scaling")
    assert not {"src", "href"} & {key for key, _ in page.attributes}
    assert not [value for _, value in page.attributes if "nan" in value or "inf" in value]


def test_shows_other_verdicts():
    page = Report(INFEASIBLE, code=1)
    assert page.says("prove the status 'primal infeasible'")
    assert page.says("weigh most in the conflict")
    assert Report(write("open.mps", UNBOUNDED), code=1).says("move most along the ray")
    page = Report(PORTFOLIO, "--max-iterations=1", code=1)
    assert page.says("claims nothing")
    assert page.says("Best point")


def test_problem_with_no_coefficients():
    assert Report(write("nothing.json", {"q": [0]})).says("The problem has no matrix entries.")


def test_warns_of_bad_scaling_and_names_the_entry():
    page = Report(write("tiny.qps", PORTFOLIO.read_text().replace("return 11", "return 1e-9")))
    assert page.says("Bad scaling: the entries of G run from 1e-09 to 8.1.")
    assert "return, startups" in page.texts


@pytest.mark.parametrize(
    ("path", "name", "code"), [(PORTFOLIO, "gold", 0), (INFEASIBLE, "north_oven", 1)]
)
def test_names_stay_text(path, name, code):
    markup = "</td><script>x='&amp;\"</script>"
    page = Report(write("<img>.mps", path.read_text().replace(name, markup)), code=code)
    assert {markup, "<img>.mps"} <= set(page.texts)
    assert not {"script", "img"} & set(page.tags)
