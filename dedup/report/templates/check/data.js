// The findings of `check`, as dedup/report/check.py wrote them into the page. Nothing here depends on a decision.
//
// A work is any text: an essay (a checked document) or a source outside the class. An essay is cut into fragments
// at the edges of its passages and marks, and a passage covers the fragments from `first` up to `stop`.

// The four kinds of overlap. Each has a sign as well as a colour.
const CREDITS = {
  uncredited: {
    style: "uncredited",
    sign: "!",
    label: "Uncredited",
    meaning: "The words match a source, with no quotation marks and no citation.",
  },
  cited: {
    style: "cited",
    sign: "( )",
    label: "Cited, not quoted",
    meaning: "A source is cited, but its words are not quoted.",
  },
  quoted: {
    style: "quoted",
    sign: "“ ”",
    label: "Quoted, not cited",
    meaning: "The words are quoted, but no citation says whose they are.",
  },
  "quoted and cited": {
    style: "credited",
    sign: "✓",
    label: "Quoted and cited",
    meaning: "The words are quoted and cited, as they should be.",
  },
};
const REFERENCE = {
  style: "reference",
  sign: "§",
  label: "References",
  meaning: "Entries of a reference list. They match when writers cite the same work.",
};

// A paraphrase is no kind of overlap: it has a share of its own, and adds nothing to the essay's.
const PARAPHRASE = {
  style: "paraphrase",
  sign: "≈",
  label: "Possible paraphrase",
  meaning:
    "The same points in the same order, in other words. This is weaker evidence and does not count as overlap: " +
    "honest writers on one subject can think alike.",
};

// Excluded text of these kinds can be counted after all.
const SWITCHES = ["quotation", "references"];
const MARK_WORDING = {
  template: "assignment text",
  common: "text that most documents share",
  preamble: "LaTeX preamble",
  hidden: "hidden letters",
  "look-alike": "look-alike letters",
  invisible: "invisible characters",
};
const wordingOf = (mark) => MARK_WORDING[mark] ?? mark;

// Returns, for each of `count` fragments, the kind of the mark that covers it, or null.
function markKinds(marks, count) {
  const kinds = Array(count).fill(null);
  // Text that is excluded for good stays excluded when it lies inside a quotation, so its marks are laid last.
  const switchableFirst = [...marks].sort((a, b) => SWITCHES.includes(b[2]) - SWITCHES.includes(a[2]));
  for (const [first, stop, kind] of switchableFirst) kinds.fill(kind, first, stop);
  return kinds;
}

function groupOf(kind, credit) {
  if (kind === "paraphrased") return PARAPHRASE;
  return credit === "reference" ? REFERENCE : CREDITS[credit];
}

function readSource(essay, work, rows) {
  const source = { work };
  source.passages = rows.map(([first, stop, sourceStart, sourceEnd, kind, credit, page, sourcePage]) => ({
    source,
    first,
    stop,
    sourceStart,
    sourceEnd,
    kind,
    credit,
    page,
    sourcePage,
    key: `${work.key}:${essay.cuts[first]}-${essay.cuts[stop]}`,
    group: groupOf(kind, credit),
    words: sum(essay.words.slice(first, stop)),
  }));
  return source;
}

// Adds the findings to the work, which makes it an essay.
function readEssay(work, found, works) {
  const count = found.words.length;
  const essay = Object.assign(work, found, {
    link: `#d${works.indexOf(work) + 1}`,
    excluded: markKinds(found.excluded, count),
    disguises: markKinds(found.disguises, count),
  });
  // Sources that match only in references come last, since they are not listed until references are counted.
  const onlyReferences = (source) => source.passages.every((passage) => passage.group === REFERENCE);
  essay.sources = found.sources.map(([number, rows]) => readSource(essay, works[number], rows));
  essay.sources.sort((a, b) => onlyReferences(a) - onlyReferences(b));
  essay.sources.forEach((source, place) => {
    source.number = place + 1;
  });
  essay.passages = essay.sources.flatMap((source) => source.passages);
  return essay;
}

// Offsets count code points, as Python does, and not the UTF-16 units of a JavaScript string.
function partsOf(work) {
  work.split ??= work.parts.map(([start, text]) => {
    const characters = Array.from(text);
    return { start, end: start + characters.length, characters };
  });
  return work.split;
}

function textOf(work, start, end) {
  const part = partsOf(work).find((one) => one.start <= start && end <= one.end);
  return part.characters.slice(start - part.start, end - part.start).join("");
}

const report = JSON.parse(byId("data").textContent);
const essays = report.essays.map((found, row) => readEssay(report.works[row], found, report.works));
const isEssay = (work) => "sources" in work;
const hasParaphrases = essays.some((essay) => essay.passages.some((passage) => passage.group === PARAPHRASE));
const isDisguised = (essay) => essay.disguises.some(Boolean);
