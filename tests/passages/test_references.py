import textwrap

import pytest

import dedup
from dedup.passages.alignment import Aligner
from dedup.passages.layout import Layout
from dedup.passages.references import find_references
from tests.passages.writing import marked, prose, sentences

# The works are made up. Each style has an article and a book.
STYLES = {
    "apa": [
        "Holt, R. J., & van der Berg, A. (2011). Why hedges matter for the birds of lowland farms in winter. "
        "Journal of Field Ecology, 12(3), 45–67. https://doi.org/10.5555/jfe.2011.12",
        "World Hedge Council. (2019). The state of the hedges and what can be done about it. Field House.",
    ],
    "harvard": [
        "Holt, R.J. and Berg, A. (2011) ‘Why hedges matter for the birds of lowland farms’, Field Ecology, 12(3), "
        "pp. 45–67. Available at: https://example.org/hedges (Accessed: 3 May 2021).",
        "Marsh, T. (2004) A short history of the enclosed field. 2nd edn. Leeds: Field House.",
    ],
    "mla": [
        "Holt, Rita J., and Anna Berg. “Why Hedges Matter for the Birds of Lowland Farms.” Field Ecology, vol. 12, "
        "no. 3, 2011, pp. 45-67.",
        "Marsh, Thomas. A Short History of the Enclosed Field. Field House, 2004.",
    ],
    "chicago notes": [
        "1. Rita J. Holt and Anna Berg, “Why Hedges Matter for the Birds of Lowland Farms,” Field Ecology 12, no. 3 "
        "(2011): 45–67.",
        "2. See Thomas Marsh, A Short History of the Enclosed Field (Leeds: Field House, 2004), 112.",
        "3. Ibid., 114.",
    ],
    "vancouver": [
        "1. Holt RJ, Berg A, Marsh T, et al. Why hedges matter for the birds of lowland farms in winter. "
        "J Field Ecol. 2011 Mar;12(3):45-67.",
        "2. Marsh T. A short history of the enclosed field. 2nd ed. Leeds: Field House; 2004.",
    ],
    "ieee": [
        "[1] R. J. Holt and A. Berg, “Why hedges matter for the birds of lowland farms,” in Proc. Int. Conf. Field "
        "Ecol., Leeds, UK, 2011, pp. 45–67.",
        "[2] T. Marsh, A Short History of the Enclosed Field. Leeds, UK: Field House, 2004.",
    ],
    "names in full": [
        "Rita Holt, Anna Berg, and Thomas Marsh. Why hedges matter for the birds of lowland farms in winter. "
        "In Conference on Field Ecology, pages 45–67, 2011.",
        "Thomas Marsh. A short history of the enclosed field. Field House Press, 2004.",
    ],
    "german": [
        "Holt, Rita/Berg, Anna (2011): Warum Hecken für die Vögel der Felder im Winter so wichtig sind. "
        "In: Zeitschrift für Feldökologie 12, S. 45–67.",
        "Marsch, Thomas: Eine kurze Geschichte der Flur. 2. Aufl., Kassel 2004.",
    ],
    "french": [
        "HOLT, Rita et BERG, Anna, « Pourquoi les haies comptent pour les oiseaux des plaines », Revue des champs, "
        "vol. 12, n° 3, 2011, p. 45-67.",
        "MARAIS Thomas, Une brève histoire du bocage, Rennes, Maison des champs, 2004.",
    ],
    "spanish": [
        "García Holt, R. y de la Vega, A. (2011). Por qué los setos importan a las aves del llano en invierno. "
        "Revista de Ecología Rural, 12(3), 45-67.",
        "MARISMA, Tomás (2004): Breve historia del campo cercado, Soria, Casa del Campo.",
    ],
    "polish": [
        "Holt R., Berg A., Dlaczego żywopłoty są ważne dla ptaków zimą, „Ekologia Polna” 2011, nr 3, s. 45–67.",
        "Bagno T., Krótka historia ogrodzonego pola, Toruń 2004.",
    ],
    "russian": [
        "1. Холт Р. И., Берг А. А. Почему живые изгороди важны для птиц зимой // Полевая экология. – 2011. – № 3. "
        "– С. 45–67.",
        "2. Болотов Т. П. Краткая история огороженного поля. – М.: Поле, 2004. – 212 с.",
    ],
    "chinese": [
        "[1] 何丽, 白安. 树篱对低地农田冬季鸟类的重要性[J]. 田野生态, 2011, 12(3): 45-67.",
        "[2] 马申. 圈地简史[M]. 北京: 田野出版社, 2004.",
    ],
}
ENTRIES, SOURCE = "\n".join(STYLES["apa"]), prose("source")


def found_in(text):
    return " ".join(text[start:end] for start, end in find_references(Layout(text))).split()


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("width", [60, 90, 1000])
@pytest.mark.parametrize("heading", ["", "References\n"])
def test_entries_are_known_by_their_form_and_end_where_prose_begins(style, width, heading):
    listed = heading + "\n".join(textwrap.fill(entry, width, break_long_words=False) for entry in STYLES[style])
    assert found_in(f"{textwrap.fill(prose(1), width)}\n{listed}\n{textwrap.fill(SOURCE, width)}") == listed.split()


@pytest.mark.parametrize(
    "text",
    [
        "Holt, R. (2011) argues that hedges matter, and cites Marsh (2004, pp. 12–14) for their history.",
        "Holt (2011) found more birds by hedges. Marsh (2004) found fewer (pp. 12–14).",
        "Rita Holt, Britain's best-known ecologist, said on May 3, 2011, that the Review had been wrong.",
        "1. In 1914–1918 the hedges were left uncut.\n2. In 1939 they were grubbed up (Marsh, 2004, p. 12).",
        "References to hedges are rare before 1750.",
    ],
)
def test_sentences_that_cite_are_no_entries(text):
    assert found_in(f"{prose(1)}\n{text}\n{prose(2)}") == []


@pytest.mark.parametrize(
    "dressed",
    [
        SOURCE,
        f"{ENTRIES}\n{SOURCE}",
        f"{ENTRIES} {SOURCE}",
        f"{ENTRIES}\nAppendix\n{textwrap.fill(SOURCE)}",
        "\n".join(f"[{number}] {sentence}" for number, sentence in enumerate(sentences("source", 5), 1)),
        f"[1] {SOURCE} (2004).",
    ],
)
@pytest.mark.parametrize("options", [{}, {"ignore_references": True}])
def test_prose_under_the_heading_is_caught(dressed, options):
    [result] = dedup.check([f"{prose(1)}\nReferences\n{dressed}"], against=[SOURCE], **options)
    assert round(result.copied * result.words) >= 60


@pytest.mark.parametrize("heading", ["References", "## Works Cited", "7. BIBLIOGRAPHY:", "Literaturverzeichnis"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\n\n"])
def test_a_heading_lets_informal_entries_pass(heading, newline):
    listed = ["Keeping Bees: a guide for beginners, chapter 2.", "Marsh v Holt [2004] UKHL 12", "https://example.org/a"]
    assert found_in(newline.join([prose(1), heading, *listed])) == " ".join([heading, *listed]).split()
    assert found_in(newline.join([prose(1), *listed])) == []


def test_a_shared_reading_list_is_set_apart_unless_it_is_to_be_counted():
    essays = [f"{prose(number)}\n\n{ENTRIES}" for number in range(4)]
    fair, counted = (dedup.check(essays, count_references=on)[0] for on in (False, True))
    assert (fair.copied, fair.ring, fair.words, marked(essays[0], fair.excluded)) == (0, None, 60, [ENTRIES])
    assert [marked(essays[0], source.passages) for source in fair.set_apart] == [[ENTRIES]]
    assert (counted.copied, counted.ring) == ((counted.words - 60) / counted.words, 1)
    assert [passage["credit"] for passage in fair.row()["set_apart"][0]["passages"]] == ["reference"]


def test_essays_are_not_aligned_only_because_they_share_a_reading_list(monkeypatch):
    aligned, spans = [], Aligner.spans
    monkeypatch.setattr(Aligner, "spans", lambda *arguments: aligned.append(1) or spans(*arguments))
    results = dedup.check([f"{prose(number % 39)}\n\n{ENTRIES}" for number in range(40)])
    assert [result.copied for result in results] == [1, *[0] * 38, 1]
    assert [len(result.set_apart) for result in results] == [1] * 40
    assert len(aligned) < 3 * 40
