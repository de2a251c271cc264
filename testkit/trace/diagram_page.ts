import { formatDuration } from "../../conf/duration.ts";
import { DIAGRAM_SCRIPT } from "./diagram_script.ts";
import { DIAGRAM_STYLE } from "./diagram_style.ts";
import type { Participant } from "./participants.ts";
import { clip } from "./preview.ts";
import type { Trace, TraceEvent } from "./trace.ts";

const LONGEST_FAILURE = 20_000;
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/** A page that draws `trace` as a sequence diagram, and loads nothing. Events outside `causes` are faded. */
export function diagramPage(title: string, failure: string, trace: Trace, causes?: ReadonlySet<TraceEvent>): string {
  const [summary, ...details] = clip(failure, LONGEST_FAILURE).split("\n");
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Failed: ${escapeHtml(title)}</title>
<style>${DIAGRAM_STYLE}</style>
<header>
<h1>${escapeHtml(title)}</h1>
<pre id="failure"><b>${escapeHtml(summary)}</b>\n${escapeHtml(details.join("\n"))}</pre>
<nav>
<label>Actor <select id="actor"><option value="">all actors</option></select></label>
<label><input id="fold" type="checkbox" checked> fold repeats</label>
<button id="to-failure">Go to the failure</button>
<span id="count"></span>
</nav>
</header>
<noscript>The diagram needs JavaScript.</noscript>
<main id="diagram" tabindex="0"></main>
<script id="trace" type="application/json">${
    JSON.stringify(pageData(trace, causes)).replaceAll("<", "\\u003c")
  }</script>
<script>${DIAGRAM_SCRIPT}</script>
</html>
`;
}

function escapeHtml(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
}

/** Events name their lanes by index. An actor that is created again under the same name keeps its lane. */
function pageData(trace: Trace, causes: ReadonlySet<TraceEvent> | undefined): object {
  const lanes: Participant[] = [];
  const indexes = new Map<string, number>();
  const indexOf = (lane: Participant): number => {
    const key = `${lane.node}\n${lane.name}`;
    if (!indexes.has(key)) indexes.set(key, lanes.push(lane) - 1);
    return indexes.get(key)!;
  };
  const events = trace.events.map((event) => {
    const { kind, time, text, from, to } = event, isFaded = causes?.has(event) === false || undefined;
    return { kind, time: formatDuration(time), text, from: from && indexOf(from), to: to && indexOf(to), isFaded };
  });
  return { lanes, events, forgotten: trace.discarded };
}
