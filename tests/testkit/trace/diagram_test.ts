import assert from "node:assert/strict";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { diagramPage } from "../../../testkit/trace/diagram_page.ts";
import { Trace } from "../../../testkit/trace/trace.ts";
import { findProgram, testNeeding } from "../../support/needs.ts";
import { temporaryFolder } from "../simulation/support.ts";

const chromium = findProgram("chromium") ?? findProgram("chromium-browser") ?? findProgram("google-chrome");
const test = testNeeding(chromium, "Chromium is not on PATH");

/** Helpers for the expression that a test evaluates in the page. */
const IN_PAGE = `
const all = (selector) => [...document.querySelectorAll(selector)];
const texts = (selector) => all(selector).map((element) => element.textContent);
const box = (element) => element.getBoundingClientRect();
const head = (name) => all(".lane").find((lane) => lane.textContent === name);
const under = (x) => all(".lane").find((lane) => Math.abs(box(lane).left + box(lane).width / 2 - x) < 2)?.textContent;
const inView = (element) => box(element).top >= box(diagram).top && box(element).bottom <= box(diagram).bottom;
`;

/** Opens `page` from a file in headless Chromium, and returns the value of `expression` there. */
async function evaluate(page: string, expression: string) {
  using folder = temporaryFolder();
  const probe =
    `<script>{${IN_PAGE} document.title = "RESULT" + encodeURIComponent(JSON.stringify(${expression}))}</script>`;
  Deno.writeTextFileSync(`${folder.path}/page.html`, page + probe);
  const args = [
    ..."--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking".split(" "),
    ..."--disable-component-update --disable-sync --window-size=1200,800 --dump-dom".split(" "),
    "--host-resolver-rules=MAP * ~NOTFOUND",
    `--user-data-dir=${folder.path}/profile`,
    ...process.getuid?.() === 0 ? ["--no-sandbox"] : [],
    pathToFileURL(`${folder.path}/page.html`).href,
  ];
  const { stdout, stderr } = await new Deno.Command(chromium!, { args }).output();
  const result = /<title>RESULT(.*?)<\/title>/.exec(new TextDecoder().decode(stdout));
  return JSON.parse(decodeURIComponent(result?.[1] ?? assert.fail(new TextDecoder().decode(stderr))));
}

test("the diagram groups lanes by node, draws every event in order, and filters by actor", async () => {
  const [client, server, cache] = [["first", "client"], ["second", "server"], ["first", "cache"]]
    .map(([node, name]) => ({ node, name }));
  const trace = new Trace(100, () => 0);
  trace.add("message", "ping", client, server);
  trace.note("barrier", "deployed");
  trace.add("timer", "tick", undefined, cache);
  trace.add("crash", "boom", undefined, server);
  trace.add("dropped", "pong", server, cache);
  trace.add("failure", "timed out", undefined, client);
  const seen = await evaluate(
    diagramPage("a test", "timed out", trace),
    `{
      nodes: texts(".node"), lanes: texts(".lane"), rows: texts(".label"), failures: texts(".failure .label"),
      arrows: all(".arrow").map((it) => [under(box(it).left), it.matches(".back") ? "<" : ">", under(box(it).right)].join(" ")),
      clicked: (head("cache").click(), texts(".label")),
      cleared: (actor.value = "", actor.dispatchEvent(new Event("change")), all(".row").length),
    }`,
  );
  assert.deepEqual(seen, {
    nodes: ["first", "second"],
    lanes: ["client", "cache", "server"],
    rows: ["ping", "barrier: deployed", "timer: tick", "crash: boom", "dropped: pong", "FAILED: timed out"],
    failures: ["FAILED: timed out"],
    arrows: ["client > server", "cache < server"],
    clicked: ["barrier: deployed", "timer: tick", "dropped: pong", "FAILED: timed out"],
    cleared: 6,
  });
});

test("markup in a message, a name, the title or the failure stays text", async () => {
  const markup = `</script></title></pre><!--<script><img src="data:," onerror="window.ran = true">&amp; $& \u2028`;
  const trace = new Trace(100, () => 0);
  trace.add("message", markup, { node: markup, name: markup }, { node: markup, name: markup });
  const seen = await evaluate(
    diagramPage(markup, markup, trace),
    `[all("img").length, "ran" in window, texts("h1, #failure b, option[value='0'], .node, .lane, .label")]`,
  );
  assert.deepEqual(seen, [0, false, Array(6).fill(markup)]);
});

test("a long trace opens at the failure, with its lanes named, its repeats folded and no sideways scroll", async () => {
  const trace = new Trace(2000, () => 0), boss = { node: "test", name: "boss" };
  for (let n = 0; n < 3000; n++) trace.add("message", `job ${n}`, boss, { node: "test", name: `worker-${n % 300}` });
  for (let n = 0; n < 500; n++) trace.add("timer", n % 2 === 0 ? "tick" : "tock", undefined, boss);
  trace.add("failure", "timed out", undefined, boss);
  const seen = await evaluate(
    diagramPage("a test", "timed out", trace),
    `{
      visible: all(".failure, .lane").every(inView), fits: diagram.scrollWidth === diagram.clientWidth,
      gaps: texts(".gap .label"), hasOthers: texts(".lane").some((name) => name.endsWith(" others")),
      first: texts(".message .label")[0], unfolded: (fold.click(), all(".timer").length),
    }`,
  );
  assert.deepEqual(seen, {
    visible: true,
    fits: true,
    gaps: ["1501 earlier events were not kept (test.trace-size)", "the 2 events above repeat 248 more times"],
    hasOthers: true,
    first: "boss → worker-1: job 1501",
    unfolded: 500,
  });
});
