// Connects the controls and keys, and shows the overview or the essay that the address names.

function drawOverview() {
  const count = (test) => essays.filter(test).length.toLocaleString("en");
  byId("headline").textContent =
    `${counted(essays.length, "document")}: ${count((essay) => essay.tally.copied)} with overlap, ` +
    `${count(isDisguised)} with disguised text, ${count((essay) => decisionOn(essay).reviewed)} reviewed.`;
  drawSpread();
  drawGraph();
  drawRanking();
}

// Recomputes every share and draws the view again. Call it after any decision.
function refresh() {
  essays.forEach(tally);
  switches.forEach((box) => {
    box.checked = decisions.counted.includes(box.name);
  });
  if (reading.essay) drawEssay();
  else drawOverview();
}

function route() {
  const left = reading.essay;
  const essay = essays.find((one) => one.link === location.hash) ?? null;
  closePassage();
  clearPaper();
  say("");
  byId("print-note").checked = false; // a note may name a classmate, so printing it is chosen for each essay
  // The order is fixed on leaving the overview, so that dismissing a passage does not change which essay is next.
  if (!left) reading.order = listedEssays();
  if (essay && !reading.order.includes(essay))
    reading.order = [...essays].sort((a, b) => b.tally.share - a.tally.share);
  reading.essay = essay;
  byId("overview").hidden = Boolean(essay);
  byId("essay").hidden = !essay;
  document.documentElement.classList.toggle("reading", Boolean(essay));
  // Browsers print the title at the top of each page, so it never names anyone but the essay's own writer.
  document.title = essay ? `${essay.name} – Overlap report` : "Overlap report";
  refresh();
  if (essay) {
    byId("essay-name").focus();
    [window, byId("own")].forEach((scrolled) => scrolled.scrollTo(0, 0));
  } else if (left) {
    (byId("ranking").querySelector(`a[href="${left.link}"]`) ?? byId("title")).focus();
  }
}

// Runs `change`, which replaces decisions and returns a message, and offers to undo it.
function replaceDecisions(change) {
  const before = allDecisions();
  const message = change();
  refresh();
  say(message, () => {
    applyDecisions(before);
    refresh();
    say("Your earlier decisions are back.");
  });
}

async function openFile(file) {
  try {
    const text = await file.text();
    replaceDecisions(() => {
      const refused = openDecisions(text);
      const names = `${refused.slice(0, 3).join(", ")}${refused.length > 3 ? ", …" : ""}`;
      if (!refused.length) return `Opened ${file.name}.`;
      return `Opened ${file.name}, but not its decisions on ${counted(refused.length, "document")} with another text or file name: ${names}.`;
    });
  } catch (error) {
    say(`${file.name} was not opened: ${error.message}. Nothing has changed.`);
  }
}

const CLICKS = {
  save: () => {
    saveDecisions();
    say("Your decisions were downloaded as decisions.json.");
  },
  open: () => byId("file").click(),
  clear: () =>
    replaceDecisions(() => {
      clearDecisions();
      return "All decisions and notes were cleared.";
    }),
  hush: () => say(""),
  "print-listed": () => printEach(listedEssays()),
  print: () => printEach([reading.essay]),
  earlier: () => stepInSource(-1),
  later: () => stepInSource(1),
  close: closePassage,
  dismiss: () => toggleDismissal(false),
  "dismiss-all": () => toggleDismissal(true),
};
const KEYS = {
  n: () => stepInEssay(1),
  p: () => stepInEssay(-1),
  d: () => reading.passage && toggleDismissal(false),
  j: () => document.querySelector("[rel=next]:not([hidden])")?.click(),
  k: () => document.querySelector("[rel=prev]:not([hidden])")?.click(),
  Escape: () => (reading.passage ? closePassage() : (location.hash = "overview")),
};
const OVERVIEW_KEYS = { j: () => stepInRanking(1), k: () => stepInRanking(-1) };

function pressKey(event) {
  const keys = reading.essay ? KEYS : OVERVIEW_KEYS;
  const isTyping = event.target.matches("textarea, select, [type=search]");
  const hasModifier = event.ctrlKey || event.metaKey || event.altKey;
  if (isTyping || hasModifier || !Object.hasOwn(keys, event.key)) return;
  event.preventDefault();
  keys[event.key]();
}

// A switch has nothing to do if no such text was set apart, as after --count-quotes.
function startSwitches() {
  for (const box of switches) {
    box.parentElement.hidden = !essays.some((essay) => essay.excluded.includes(box.name));
    box.addEventListener("change", () => {
      setCounted(switches.filter((one) => one.checked).map((one) => one.name));
      refresh();
      const outcome = reading.essay ? `The overlap is ${shareText(reading.essay)}.` : "Every share was recomputed.";
      say(
        `${box.name === "quotation" ? "Quotations" : "References"} ${box.checked ? "now count" : "no longer count"}. ${outcome}`,
      );
    });
  }
  byId("switches").hidden = switches.every((box) => box.parentElement.hidden);
}

const switches = [...byId("switches").elements];
Object.entries(CLICKS).forEach(([id, act]) => byId(id).addEventListener("click", act));
byId("note").addEventListener("input", ({ target }) => decide(reading.essay, { note: target.value }));
byId("reviewed").addEventListener("change", ({ target }) => {
  decide(reading.essay, { reviewed: target.checked });
  refresh();
});
byId("file").addEventListener("change", async ({ target }) => {
  if (target.files.length) await openFile(target.files[0]);
  target.value = ""; // so that the same file can be opened again
});
addEventListener("keydown", pressKey);
addEventListener("hashchange", route);
addEventListener("beforeprint", drawPaper);
addEventListener("afterprint", clearPaper);
matchMedia("print").addEventListener("change", ({ matches }) => matches && drawPaper()); // for browsers that send no beforeprint
addEventListener("beforeunload", (event) => decisions.areAtRisk && event.preventDefault());
// Another tab has changed a decision. Without this, the next change here would overwrite it.
addEventListener("storage", () => {
  if (decisions.areAtRisk) return;
  recallDecisions();
  refresh();
});

fill(
  byId("glossary"),
  Object.values(CREDITS).map((group) =>
    element(
      "div",
      { class: "card" },
      element("dt", {}, signOf(group), ` ${group.label}`),
      element("dd", {}, group.meaning),
    ),
  ),
);
if (hasParaphrases)
  fill(byId("weaker"), signOf(PARAPHRASE), " ", element("b", {}, `${PARAPHRASE.label}. `), PARAPHRASE.meaning);
document.documentElement.classList.add("scripted");
recallDecisions();
essays.forEach(tally);
startSwitches();
startGraph();
startRanking();
route();
