"use strict";
// Users' text enters the page only as text nodes. Offsets count code points, not JavaScript's UTF-16 units.
const root = document.documentElement;
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const overview = byId("overview"), beside = byId("beside"), sourceText = beside.querySelector(".text");
const rows = [...byId("ranking").tBodies[0].rows];
const UNSPACED = ["Han", "Hiragana", "Katakana", "Thai", "Lao", "Khmer", "Myanmar"].map((script) => `\\p{sc=${script}}`).join("");
const WORD = new RegExp(`[${UNSPACED}]\\p{M}*|(?:(?![${UNSPACED}])[\\p{L}\\p{N}\\p{M}])+`, "gu");
let shown = null; // the overview or an article
let chosen = null; // {source, passage} while a source is open

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function passagesOf(article, source) {
  return data.sources[article.id][source].passages.map(([start, end, sourceStart, sourceEnd, kind], number) => (
    { start, end, sourceStart, sourceEnd, kind, number }
  )).sort((a, b) => a.start - b.start);
}

function textOf(article, source) {
  const text = data.texts[data.sources[article.id][source].text];
  text.split ??= text.parts.map(([start, part]) => ({ start, characters: Array.from(part) }));
  return text;
}

const sourceButton = (article, source) => article.querySelector(`button[data-source="${source}"]`);
const sourceLabel = (article, source) => [...sourceButton(article, source).childNodes].slice(0, 3).map((node) => node.cloneNode(true));
const piecesOf = (article, passage) => [...article.querySelectorAll(".own mark [data-at]")]
  .filter((piece) => piece.dataset.at >= passage.start && piece.dataset.at < passage.end);

function route() {
  const target = byId(location.hash.slice(1)), left = shown;
  closeSource();
  shown?.classList.remove("shown");
  shown = target?.matches("article") ? target : overview;
  shown.classList.add("shown");
  root.classList.toggle("reading", shown !== overview);
  if (shown === overview) {
    const link = left && byId("ranking").querySelector(`a[href="#${left.id}"]`);
    link?.focus();
    link?.scrollIntoView({ block: "center" });
  } else {
    shown.querySelector("h2").focus();
    scrollTo(0, 0);
  }
}

function drawSource(source, passages, current) {
  const text = textOf(shown, source), nodes = [];
  const gap = (count) => element("div", "gap", `${count.toLocaleString("en")} characters left out`);
  let reached = 0;
  for (const { start, characters } of text.split) {
    const end = start + characters.length;
    if (start > reached) nodes.push(gap(start - reached));
    const within = [current, ...passages].filter((p) => p.sourceStart >= start && p.sourceEnd <= end);
    const cuts = [...new Set([start, end, ...within.flatMap((p) => [p.sourceStart, p.sourceEnd])])].sort((a, b) => a - b);
    cuts.slice(1).forEach((to, i) => {
      const words = characters.slice(cuts[i] - start, to - start).join("");
      const passage = within.find((p) => p.sourceStart <= cuts[i] && to <= p.sourceEnd);
      if (!passage) return nodes.push(words);
      const mark = element("mark", passage === current ? "current" : passage.kind, words);
      Object.assign(mark.dataset, { source, passage: passage.number });
      nodes.push(mark);
    });
    reached = end;
  }
  if (reached < text.length) nodes.push(gap(text.length - reached));
  sourceText.replaceChildren();
  nodes.forEach((node) => sourceText.append(node));
}

// Whitens the words that only one side of a reworded passage has. Ranges leave the page's elements as they are.
function showUnshared(...sides) {
  const words = sides.map((side) => side.flatMap(({ firstChild: node }) => (
    [...node.data.matchAll(WORD)].map((found) => ({ node, found, key: found[0].normalize("NFKC").toLowerCase() }))
  )));
  const keys = words.map((side) => new Set(side.map(({ key }) => key))), unshared = new Highlight();
  for (const { node, found, key } of words.flat()) {
    if (keys.every((side) => side.has(key))) continue;
    const ends = { startOffset: found.index, endOffset: found.index + found[0].length };
    unshared.add(new StaticRange({ startContainer: node, endContainer: node, ...ends }));
  }
  CSS.highlights.set("unshared", unshared);
}

// Scrolls `target` to `height` pixels below the top of its pane.
function align(target, height) {
  const pane = target?.closest(".text");
  if (pane) pane.scrollTop += heightOf(target) - height;
}
const heightOf = (target) => target.getBoundingClientRect().top - target.closest(".text").getBoundingClientRect().top;

function openSource(source, number) {
  const passages = passagesOf(shown, source);
  const current = passages.find((passage) => passage.number === number) ?? passages[0];
  if (!current) return;
  const pieces = piecesOf(shown, current), own = shown.querySelector(".own");
  const before = pieces[0] && heightOf(pieces[0]);
  clearChoice();
  chosen = { source, passage: current.number };
  if (beside.hidden) shown.querySelector(".panes").append(beside);
  beside.hidden = false;
  beside.className = `pane card c${source % 8}`;
  const colours = getComputedStyle(beside);
  shown.style.setProperty("--chosen", colours.getPropertyValue("--tint"));
  shown.style.setProperty("--chosen-edge", colours.getPropertyValue("--strong"));
  sourceButton(shown, source).setAttribute("aria-pressed", "true");
  byId("beside-name").replaceChildren(...sourceLabel(shown, source));
  byId("beside-place").textContent = `${passages.indexOf(current) + 1} of ${passages.length}, ${current.kind}`;
  pieces.forEach((piece) => piece.classList.add("current"));
  drawSource(source, passages, current);
  if (current.kind === "reworded" && CSS.highlights) showUnshared(pieces, [...sourceText.querySelectorAll(".current")]);
  // A passage that is in view stays where it is, and the source comes level with it.
  align(pieces[0], before >= 0 && before < own.clientHeight * 0.6 ? before : own.clientHeight / 5);
  const level = pieces[0] ? heightOf(pieces[0]) : 0;
  align(sourceText.querySelector(".current"), Math.min(level, sourceText.clientHeight * 0.6));
}

function clearChoice() {
  shown?.querySelectorAll(".current").forEach((piece) => piece.classList.remove("current"));
  shown?.querySelector('[aria-pressed="true"]')?.setAttribute("aria-pressed", "false");
  CSS.highlights?.clear();
  chosen = null;
}

function closeSource() {
  if (beside.contains(document.activeElement)) shown.querySelector(".own .current")?.closest("mark").focus();
  clearChoice();
  beside.hidden = true;
}

const openFrom = (target) => openSource(Number(target.dataset.source), Number(target.dataset.passage));

function stepInSource(step) {
  const passages = passagesOf(shown, chosen.source);
  const place = passages.findIndex((passage) => passage.number === chosen.passage);
  openSource(chosen.source, passages.at((place + step) % passages.length).number);
}

function stepInDocument(step) {
  const marks = [...shown.querySelectorAll(".own mark")];
  const from = document.activeElement.closest(".own mark") ?? shown.querySelector(".own .current")?.closest("mark");
  const mark = marks.at(from ? (marks.indexOf(from) + step) % marks.length : Math.min(step, 0));
  if (!mark) return;
  mark.focus({ preventScroll: true });
  openFrom(mark);
}

function filter() {
  const wanted = byId("filter").value.trim().toLowerCase();
  rows.forEach((row) => { row.hidden = !row.textContent.toLowerCase().includes(wanted); });
  byId("listed").textContent = wanted ? `${rows.filter((row) => !row.hidden).length} of ${rows.length} documents are listed.` : "";
}

// Paper cannot be clicked, so a printed document ends with each marked passage beside its source's words.
function addEvidence(article) {
  const marks = article.querySelectorAll(".own mark");
  if (!marks.length || article.querySelector(".evidence")) return;
  article.querySelectorAll("details").forEach((details) => { details.open = true; });
  const body = element("tbody", "");
  for (const key of new Set([...marks].map((mark) => `${mark.dataset.source} ${mark.dataset.passage}`))) {
    const [source, number] = key.split(" ").map(Number);
    const passage = passagesOf(article, source).find((p) => p.number === number);
    const part = textOf(article, source).split.findLast(({ start }) => start <= passage.sourceStart);
    const theirs = part.characters.slice(passage.sourceStart - part.start, passage.sourceEnd - part.start).join("");
    const ours = piecesOf(article, passage).map((piece) => piece.textContent).join("");
    const cell = (words, ...label) => element("td", "", element("div", "muted", ...label), element("div", "text", words));
    body.append(element("tr", `c${source % 8}`, cell(ours, passage.kind), cell(theirs, ...sourceLabel(article, source))));
  }
  const head = element("tr", "", element("th", "", "In this document"), element("th", "", "In the source"));
  article.querySelector("footer").before(element("table", "evidence", element("thead", "", head), body));
}

function printListed() {
  rows.forEach((row) => byId(row.querySelector("a").hash.slice(1)).classList.toggle("printed", !row.hidden));
  print();
}

const KEYS = {
  n: () => stepInDocument(1),
  p: () => stepInDocument(-1),
  j: () => shown.querySelector("[rel=next]")?.click(),
  k: () => shown.querySelector("[rel=prev]")?.click(),
  Escape: () => (chosen ? closeSource() : (location.hash = "overview")),
};

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || shown === overview) return;
  if (event.target.matches("mark") && ["Enter", " "].includes(event.key)) openFrom(event.target);
  else if (Object.hasOwn(KEYS, event.key)) KEYS[event.key]();
  else return;
  event.preventDefault();
});
addEventListener("click", (event) => {
  const target = event.target.closest("[data-source]");
  // Dragging over a passage selects its words for copying.
  if (target && (target.matches("button") || getSelection().isCollapsed)) openFrom(target);
});
addEventListener("hashchange", route);
addEventListener("beforeprint", () => document.querySelectorAll("article:is(.shown, .printed)").forEach(addEvidence));
addEventListener("afterprint", () => document.querySelectorAll(".printed").forEach((done) => done.classList.remove("printed")));
byId("filter").addEventListener("input", filter);
byId("print-listed").addEventListener("click", printListed);
byId("earlier").addEventListener("click", () => stepInSource(-1));
byId("later").addEventListener("click", () => stepInSource(1));
byId("close").addEventListener("click", closeSource);
root.classList.add("scripted");
route();
