/** The diagram's script. Text from the trace enters the page only as `textContent` or as a property's value. */
export const DIAGRAM_SCRIPT: string = `
const { lanes, events, forgotten } = JSON.parse(document.getElementById("trace").textContent);
const [diagram, actor, fold, count] = ["diagram", "actor", "fold", "count"].map((id) => document.getElementById(id));
const GUTTER = 96, NARROWEST = 112, WIDEST = 260, FEWEST_LANES = 8, LONGEST_CYCLE = 8, FEWEST_REPEATS = 5;
const nodes = [...new Set(lanes.map((lane) => lane.node))];
const lanesOf = (event) => [event.from, event.to].filter((lane) => lane !== undefined);

function add(parent, tag, className, text = "", pixels = {}) {
  const element = Object.assign(document.createElement(tag), { className, textContent: text });
  for (const [name, value] of Object.entries(pixels)) element.style[name] = value + "px";
  return parent.appendChild(element);
}

// Keeps the first and the last round of a cycle that repeats, and puts a gap in place of the others.
function foldRepeats(shown) {
  const keys = shown.map(({ kind, from, to, text }) => [kind, from, to, text].join());
  const rows = [];
  for (let at = 0; at < shown.length;) {
    let cycle = 0, rounds = 0;
    while (rounds < FEWEST_REPEATS && ++cycle <= LONGEST_CYCLE) {
      let end = at + cycle;
      while (end < keys.length && keys[end] === keys[end - cycle]) end++;
      rounds = Math.floor((end - at) / cycle);
    }
    if (rounds < FEWEST_REPEATS) {
      rows.push(shown[at++]);
      continue;
    }
    const what = cycle === 1 ? "the event above repeats " : "the " + cycle + " events above repeat ";
    rows.push(...shown.slice(at, at + cycle), { kind: "gap", text: what + (rounds - 2) + " more times" });
    at += cycle * (rounds - 1);
  }
  return rows;
}

// The actors that were active last get a column each. Those that do not fit share one for each node.
function chooseColumns(shown, chosen) {
  const latestFirst = [...new Set([chosen ?? [], ...shown.flatMap(lanesOf).reverse()].flat())];
  const room = Math.max(FEWEST_LANES, Math.floor((diagram.clientWidth - GUTTER) / NARROWEST));
  const own = latestFirst.length <= room ? room : Math.max(FEWEST_LANES / 2, room - nodes.length);
  return nodes.flatMap((node) => {
    const here = (some) => some.filter((lane) => lanes[lane].node === node).sort((a, b) => a - b);
    const columns = here(latestFirst.slice(0, own)).map((lane) => ({ node, members: [lane] }));
    const others = here(latestFirst.slice(own));
    return others.length === 0 ? columns : [...columns, { node, members: others }];
  });
}

function drawHeads(sheet, columns, width, chosen) {
  const heads = add(sheet, "div", "heads");
  columns.forEach(({ node, members }, index) => {
    const left = GUTTER + index * width, [lane] = members;
    if (columns[index - 1]?.node !== node) {
      const span = columns.filter((column) => column.node === node).length;
      add(heads, "div", "node", node, { left: left + 2, width: span * width - 4 });
    }
    const name = members.length > 1 ? members.length + " others" : lanes[lane].name;
    const head = add(heads, "button", "lane", name, { left: left + 6, width: width - 12 });
    Object.assign(head, { title: name, disabled: members.length > 1, ariaPressed: String(lane === chosen) });
    head.onclick = () => {
      actor.value = lane === chosen ? "" : lane;
      draw();
    };
    add(sheet, "div", "lifeline", "", { left: left + width / 2 });
  });
}

function drawRow(sheet, event, time, places, sheetWidth) {
  const { kind, text } = event, row = add(sheet, "div", "row " + kind + (event.isFaded ? " faded" : ""));
  const ends = lanesOf(event).map((lane) => places.get(lane)), xs = ends.map(({ x }) => x);
  const names = lanesOf(event).map((lane) => lanes[lane].name).join(" → ");
  const prefix = { message: "", gap: "", failure: "FAILED: " }[kind] ?? kind + ": ";
  const isLoop = xs[0] === xs[1];
  const left = xs.length === 0 ? GUTTER : Math.min(...xs) + (isLoop ? 24 : xs.length === 1 ? -12 : 10);
  // A long label near the right edge starts further left, rather than wrap into a narrow column.
  const latestStart = sheetWidth - (xs.length === 1 ? Math.min((prefix + text).length * 7.3 + 32, 600) : 0);
  const isOffItsLane = left > latestStart || ends.some(({ isShared }) => isShared);
  const label = (isOffItsLane ? names + ": " : "") + prefix + text;
  row.title = names;
  add(row, "span", "time", time);
  add(row, "span", "label", label, { marginLeft: Math.max(GUTTER, Math.min(left, latestStart)) });
  if (xs.length < 2) return;
  const shape = isLoop ? "arrow back self" : xs[1] < xs[0] ? "arrow back" : "arrow";
  add(row, "div", shape, "", { left: Math.min(...xs), width: Math.abs(xs[1] - xs[0]) || 20 });
}

function goToFailure() {
  const row = [...diagram.querySelectorAll(".failure")].pop();
  diagram.scrollTop = row ? row.offsetTop - diagram.clientHeight * 0.7 : diagram.scrollHeight;
}

function draw() {
  const chosen = actor.value === "" ? undefined : Number(actor.value);
  const concerns = (event) => event.to === undefined || event.kind === "failure" || lanesOf(event).includes(chosen);
  const shown = chosen === undefined ? events : events.filter(concerns);
  const columns = chooseColumns(shown, chosen);
  const width = Math.min(WIDEST, Math.max(NARROWEST, Math.floor((diagram.clientWidth - GUTTER) / columns.length)));
  const sheetWidth = Math.max(GUTTER + columns.length * width, diagram.clientWidth);
  const places = new Map(columns.flatMap(({ members }, index) =>
    members.map((lane) => [lane, { x: GUTTER + (index + 0.5) * width, isShared: members.length > 1 }])
  ));
  diagram.replaceChildren();
  const sheet = add(diagram, "div", "sheet", "", { width: GUTTER + columns.length * width });
  drawHeads(sheet, columns, width, chosen);
  const rows = fold.checked ? foldRepeats(shown) : shown;
  const lost = forgotten > 0 ? [{ kind: "gap", text: forgotten + " earlier events were not kept (test.trace-size)" }] : [];
  [...lost, ...rows].forEach((event, index, all) =>
    drawRow(sheet, event, event.time === all[index - 1]?.time ? "" : event.time, places, sheetWidth)
  );
  count.textContent = shown.length + " of " + events.length + " events";
  goToFailure();
}

for (const node of nodes) {
  const group = Object.assign(add(actor, "optgroup", ""), { label: node });
  lanes.forEach((lane, index) => lane.node === node && (add(group, "option", "", lane.name).value = index));
}
actor.onchange = fold.onchange = window.onresize = draw;
document.getElementById("to-failure").onclick = goToFailure;
draw();
`;
