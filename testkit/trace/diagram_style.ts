/** The diagram's style sheet. It is a string because a published package cannot read its own files. */
export const DIAGRAM_STYLE: string = `
* { box-sizing: border-box }
body { margin: 0; height: 100vh; display: flex; flex-direction: column; font: 14px system-ui, sans-serif;
  color: #1c2430; background: #fff }
header { padding: 10px 16px; border-bottom: 1px solid #c9d1dc }
h1 { margin: 0; font-size: 16px }
pre, .label, .time { font: 12px/16px ui-monospace, "DejaVu Sans Mono", monospace }
pre { margin: 8px 0; padding: 6px 10px; max-height: 20vh; overflow: auto; white-space: pre-wrap;
  overflow-wrap: anywhere; background: #fdf0ef; border-left: 4px solid #b3261e }
nav { display: flex; flex-wrap: wrap; gap: 8px 16px; align-items: center }
select { max-width: 260px }
#count { color: #566173 }
main { flex: 1; overflow: auto; scrollbar-gutter: stable; outline: none }
.sheet { position: relative; min-width: 100%; min-height: 100%; padding-bottom: 16px }
.heads { position: sticky; top: 0; z-index: 2; height: 60px; background: #fff; border-bottom: 1px solid #c9d1dc }
.node, .lane { position: absolute; padding: 0 6px; overflow: hidden; text-overflow: ellipsis; white-space: nowrap;
  text-align: center }
.node { top: 4px; height: 52px; line-height: 22px; font-weight: 600; background: #e8edf4; border-radius: 6px }
.lane { top: 26px; height: 26px; font: inherit; color: inherit; background: #fff; border: 1px solid #8c99ab;
  border-radius: 4px; cursor: pointer }
.lane[aria-pressed=true] { color: #fff; background: #1c2430 }
.lane:disabled { font-style: italic; border-style: dashed; cursor: default }
.lifeline { position: absolute; top: 0; bottom: 0; border-left: 1px solid #d5dbe4 }
.row { position: relative; min-height: 30px; padding: 5px 16px 9px 0; color: var(--ink); --ink: #1c2430 }
.faded { opacity: 0.4 }
.row:hover { background: #1c24300d }
.time { position: absolute; left: 0; top: 5px; width: 84px; text-align: right; color: #566173 }
.label { display: block; width: fit-content; padding: 0 4px; overflow-wrap: anywhere; background: #fff }
.arrow { position: absolute; bottom: 6px; border-top: 1.5px solid }
.arrow::after { content: ""; position: absolute; top: -5.5px; right: 0; border: 5px solid transparent;
  border-right: 0; border-left: 9px solid }
.arrow.back::after { right: auto; left: 0; rotate: 180deg }
.arrow.self { height: 16px; border: 1.5px solid; border-left: 0; border-radius: 0 6px 6px 0 }
.arrow.self::after { top: 9px }
.dropped, .unhandled { --ink: #9a4a00 }
.dropped .arrow { border-top-style: dashed }
.dropped .arrow::after { content: "×"; top: -13px; margin: 0 -7px; border: 0; font: bold 22px/24px sans-serif }
.timer { --ink: #0b57a4 }
.crash, .failure { --ink: #b3261e }
.timer .label, .crash .label, .unhandled .label, .failure .label { padding: 1px 6px; border: 1px solid;
  border-radius: 4px }
.failure { background: #b3261e1f }
.failure .label { color: #fff; background: #b3261e; font-weight: bold }
.barrier, .fault, .gap { margin: 4px 0; padding: 7px 16px 7px 0; border-block: 1px dashed }
.barrier { --ink: #1d6b3a; background: #e9f6ed }
.fault { --ink: #6b3fa0; background: #f3eefb }
.gap { --ink: #566173; background: #f3f5f8 }
.barrier .label, .fault .label, .gap .label { background: none }
`;
