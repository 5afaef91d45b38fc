// The table of the class, with its sorting and filters.

const listing = { column: "share", isDescending: true, band: null };
const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

// What each column sorts by.
const COLUMNS = {
  name: (essay) => essay.name,
  share: (essay) => essay.tally.share,
  quoted: (essay) => essay.quoted,
  words: (essay) => essay.tally.words,
  source: (essay) => standingSources(essay)[0]?.work.name ?? "",
  remarks: (essay) => tagsOf(essay).length + Boolean(decisionOn(essay).note),
};
const FILTERS = {
  "All documents": () => true,
  "With overlap": (essay) => essay.tally.copied > 0,
  "With uncredited overlap": (essay) => essay.tally.byGroup.get(CREDITS.uncredited).counted > 0,
  ...(hasParaphrases && { "With possible paraphrase": (essay) => essay.tally.paraphrased > 0 }),
  "In a ring": ringOf,
  "With disguised text": isDisguised,
  "With a note": (essay) => decisionOn(essay).note,
  Reviewed: (essay) => decisionOn(essay).reviewed,
  "Not yet reviewed": (essay) => !decisionOn(essay).reviewed,
};

const tag = (text, style = "") => element("span", { class: `tag ${style}` }, text);

function tagsOf(essay) {
  const { words, paraphrased, dismissed } = essay.tally;
  return [
    !words && tag(essay.unchecked ? `not checked: ${essay.unchecked}` : "no words to check", "alert"),
    isDisguised(essay) && tag("disguised text", "alert"),
    paraphrased && tag(`${paraphrasedText(essay)} possible paraphrase`),
    ringOf(essay) && tag(`ring ${essay.ring}`),
    dismissed.size && tag(`${dismissed.size} dismissed`),
    decisionOn(essay).reviewed && tag("✓ reviewed", "done"),
  ].filter(Boolean);
}

// Returns the essays that pass the filters, in the chosen order.
function listedEssays() {
  const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const wanted = folded(byId("filter").value.trim());
  const passes = FILTERS[byId("only").value];
  const isListed = (essay) =>
    passes(essay) &&
    (listing.band === null || bandOf(essay) === listing.band) &&
    [essay.name, essay.id, decisionOn(essay).note].some((text) => folded(text).includes(wanted));
  const values = new Map(essays.filter(isListed).map((essay) => [essay, COLUMNS[listing.column](essay)]));
  const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
  const direction = listing.isDescending ? -1 : 1;
  const weaker = ({ tally }) => (listing.column === "share" ? tally.shareOf(tally.paraphrased) : 0);
  return [...values.keys()].sort(
    (a, b) =>
      direction * (compare(values.get(a), values.get(b)) || weaker(a) - weaker(b)) || collator.compare(a.name, b.name),
  );
}

// Returns a bar with a part for each kind of overlap that counts, and the signs of those kinds.
function shareBar({ tally: { byGroup, shareOf } }) {
  const parts = [...byGroup]
    .filter(([, total]) => total.counted)
    .map(([group, total]) => [group, shareOf(total.counted)]);
  const label = parts.map(([group, share]) => `${group.label}: ${percent(share)}`).join(", ");
  const segments = parts.map(([group, share]) =>
    element("span", { class: group.style, style: `width: ${100 * share}%` }),
  );
  return element(
    "span",
    label ? { role: "img", "aria-label": label, title: label } : {},
    element("span", { class: "bar" }, segments),
    parts.map(([group]) => signOf(group)),
  );
}

function rankingRow(essay) {
  const [largest, ...others] = standingSources(essay);
  const { note } = decisionOn(essay);
  return element(
    "tr",
    {},
    element("th", { scope: "row" }, element("a", { href: essay.link, title: essay.id }, nameOf(essay))),
    element("td", { class: "share" }, element("b", {}, shareText(essay)), shareBar(essay)),
    element("td", { class: "number wide" }, percent(essay.quoted)),
    element("td", { class: "number wide" }, essay.tally.words.toLocaleString("en")),
    element(
      "td",
      { class: "wide" },
      largest ? nameOf(largest.work) : muted("none"),
      others.length > 0 && muted(` and ${others.length} more`),
    ),
    element(
      "td",
      {},
      tagsOf(essay).map((one) => [one, " "]),
      note && element("bdi", { class: "note muted" }, note),
    ),
  );
}

function drawRanking() {
  const listed = listedEssays();
  const band = listing.band === null ? "" : `, overlap ${BANDS[listing.band]}`;
  fill(byId("ranking").tBodies[0], listed.map(rankingRow));
  byId("listed").textContent = `${listed.length} of ${essays.length} listed${band}`;
  byId("print-listed").disabled = !listed.length;
  for (const button of document.querySelectorAll("[data-sort]")) {
    const order = listing.isDescending ? "descending" : "ascending";
    button.parentElement.setAttribute("aria-sort", button.dataset.sort === listing.column ? order : "none");
  }
}

// Moves the focus to the next or the previous listed essay, or to the first if it is on none. Enter then opens it.
function stepInRanking(step) {
  const links = [...byId("ranking").querySelectorAll("tbody th a")];
  const current = links.indexOf(document.activeElement);
  links[current < 0 ? 0 : current + step]?.focus();
}

function listBand(band) {
  listing.band = band;
  drawSpread();
  drawRanking();
}

// Names start from A and figures from the largest. Choosing the same column again turns the order round.
function sortBy(column) {
  listing.isDescending = column === listing.column ? !listing.isDescending : !["name", "source"].includes(column);
  listing.column = column;
  drawRanking();
}

function startRanking() {
  fill(
    byId("only"),
    Object.keys(FILTERS).map((label) => element("option", {}, label)),
  );
  byId("only").addEventListener("change", () => listBand(null));
  byId("filter").addEventListener("input", drawRanking);
  for (const button of document.querySelectorAll("[data-sort]")) {
    button.addEventListener("click", () => sortBy(button.dataset.sort));
  }
}
