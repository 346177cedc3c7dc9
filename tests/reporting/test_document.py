from markupsafe import Markup

from fairwatt.reporting.document import Document, Section, figure, headlines, note, table

CHART = figure(Markup("<svg></svg>"), "How to read it.")


def text_of(*blocks, width=110):
    return Document("", [Section("", blocks)]).text(width)


def test_the_text_has_everything_but_the_figures():
    blocks = [headlines([("Income", "5.00")]), note("Mind <this>."), CHART, "A & B."]
    document = Document("Title", [Section("First", blocks), Section("Figures", [CHART])], subtitle="Of June")
    assert document.text() == "Title\nOf June\n\nFirst\n-----\nIncome: 5.00\n\nMind <this>.\n\nA & B."
    assert all(part in document.html() for part in ("<dd>5.00</dd>", "Mind &lt;this&gt;.", "<svg>", "<p>A &amp; B."))


def test_numbers_line_up_on_the_right_and_words_on_the_left_even_in_wide_letters():
    lines = text_of(table(["Member", "Paid"], [["風車", 1200], ["a", None], ["mill", 5]])).splitlines()
    assert lines == ["Member   Paid", "風車    1,200", "a", "mill        5"]


def test_a_narrow_terminal_wraps_paragraphs_and_cuts_no_cell():
    text = text_of("one two three", table(["Member"], [["a-very-long-name"]]), width=8)
    assert text == "one two\nthree\n\nMember\na-very-long-name"


def test_no_control_character_reaches_the_terminal():
    clear = "\x1b[2J"
    text = Document(clear, [Section(clear, [clear, note(clear), table([clear], [[clear]])])], clear).text()
    assert (text.count("[2J"), "\x1b" in text) == (7, False)


def test_a_notebook_gets_the_page_inside_a_frame():
    shown = Document('"A"', [])._repr_html_()
    assert shown.startswith('<iframe srcdoc="&lt;!doctype html&gt;')
    assert shown.count("<") == 2
