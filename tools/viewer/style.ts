export const STYLE = `
:root {
  color-scheme: dark;
  --stage: #0c0f15; --panel: #141821; --raised: #1e2431; --line: #283042;
  --text: #dde3ee; --dim: #8d98ad; --accent: #6cb2ff;
  --players: #34598a; --join: #5fd49a; --leave: #ff7d7d; --message: #c4a2ff; --late: #f4c15d;
  --mono: ui-monospace, SFMono-Regular, Menlo, Consolas, 'DejaVu Sans Mono', monospace;
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body {
  margin: 0; height: 100vh; display: grid; gap: 1px; background: var(--line); color: var(--text);
  font: 13px/1.45 system-ui, sans-serif;
  grid-template: 'head head head' auto 'left stage right' minmax(0, 1fr) 'foot foot foot' auto / 270px minmax(0, 1fr) 350px;
}
button, input, select { font: inherit; color: inherit; }
button { cursor: pointer; border: 0; background: none; padding: 0; text-align: left; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: -2px; }
select, #filter, #tick, .buttons button, #controls button {
  height: 30px; padding: 0 9px; background: var(--raised); border: 1px solid var(--line); border-radius: 6px;
}
.buttons button:hover, #controls button:hover { border-color: var(--accent); }
.dim, small { color: var(--dim); }

header { grid-area: head; display: flex; align-items: center; gap: 18px; padding: 9px 14px; background: var(--panel); }
h1 { margin: 0; font-size: 15px; white-space: nowrap; }
h1 span { color: var(--accent); font-weight: 400; }
#about { flex: 1; color: var(--dim); overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
#badges { display: flex; gap: 6px; }
.badge {
  padding: 2px 10px; border-radius: 20px; font-size: 12px; white-space: nowrap; color: var(--dim);
  background: color-mix(in srgb, currentColor 14%, transparent);
}
.good { color: var(--join); } .warn { color: var(--late); } .bad { color: var(--leave); }

aside { display: grid; gap: 1px; min-height: 0; grid-template: minmax(0, 3fr) minmax(0, 2fr) / minmax(0, 1fr); }
#left { grid-area: left; grid-template-rows: minmax(0, 1fr) fit-content(55%); }
#right { grid-area: right; }
section { display: flex; flex-direction: column; min-height: 0; background: var(--panel); }
h2 {
  display: flex; justify-content: space-between; margin: 0; padding: 10px 14px 7px;
  font-size: 11px; letter-spacing: .07em; text-transform: uppercase; color: var(--dim);
}
h2 small { font-size: 11px; font-weight: 400; letter-spacing: 0; text-transform: none; }
.scroll { flex: 1; overflow: auto; padding-bottom: 6px; scrollbar-width: thin; }
.scroll > p { margin: 4px 14px; color: var(--dim); }
#filter { flex: none; margin: 0 10px 6px; }
.buttons { display: flex; gap: 6px; padding: 4px 10px 10px; }
.buttons button { flex: 1; text-align: center; }

.row { display: flex; align-items: center; gap: 8px; width: 100%; padding: 3px 14px; white-space: nowrap; }
.row:hover { background: var(--raised); }
.row .name { flex: 1; overflow: hidden; text-overflow: ellipsis; }
.row small { font: 11px var(--mono); }
.row[aria-current=true] { background: #6cb2ff22; box-shadow: inset 2px 0 var(--accent); }
.row.waiting .name { color: var(--dim); }
.dot { flex: none; width: 8px; height: 8px; border-radius: 50%; }
.dot.changed { background: var(--late); } .dot.spawned { background: var(--join); }
#systems .dot { width: 10px; height: 10px; border: 1px solid #4a5670; }
#systems [aria-pressed=true] .dot { background: var(--leave); border-color: var(--leave); }

.subject { padding: 0 14px 6px; overflow-wrap: anywhere; }
.subject b { display: block; font-size: 15px; }
.card { margin: 6px 10px; padding: 6px 10px; border-radius: 6px; background: var(--raised); }
.card.changed { box-shadow: inset 2px 0 var(--late); } .card.added { box-shadow: inset 2px 0 var(--join); }
.card.removed { box-shadow: inset 2px 0 var(--leave); }
.card h3 { display: flex; flex-wrap: wrap; justify-content: space-between; align-items: baseline; column-gap: 8px; margin: 0; font-size: 13px; }
.card h3 small { font-size: 11px; font-weight: 400; }
.field { display: flex; justify-content: space-between; gap: 12px; font: 12px/1.6 var(--mono); }
.parts { margin-left: 2px; padding-left: 9px; border-left: 1px solid #ffffff1a; }
.value { min-width: 0; text-align: right; overflow-wrap: anywhere; }
.value del { color: var(--dim); text-decoration: none; }
.value ins { color: var(--late); text-decoration: none; }
.link { color: var(--accent); font-family: var(--mono); font-size: 12px; }
.link:hover { text-decoration: underline; }
.event { display: grid; grid-template-columns: 84px minmax(0, 1fr); padding: 2px 14px; overflow-wrap: anywhere; }
.event > :first-child { color: var(--dim); }
.event > :last-child { font: 12px/1.6 var(--mono); }
.event.join > :first-child, .event.spawned > :first-child { color: var(--join); }
.event.leave > :first-child, .event.despawned > :first-child { color: var(--leave); }
.event.message > :first-child, .event.sent > :first-child { color: var(--message); }
.event.changed > :first-child { color: var(--late); }
.event .link { margin-right: 8px; }

main { grid-area: stage; position: relative; background: var(--stage); }
canvas { position: absolute; inset: 0; width: 100%; height: 100%; }
#picture { position: absolute; top: 10px; right: 10px; }
#notice {
  position: absolute; inset: auto 14px 14px; max-height: 50%; overflow: auto; padding: 10px 14px; border-radius: 6px;
  border: 1px solid var(--leave); background: #2a161bee; font: 12px/1.5 var(--mono); white-space: pre-wrap; overflow-wrap: anywhere;
}

footer { grid-area: foot; padding: 10px 14px 12px; background: var(--panel); }
#controls { display: flex; flex-wrap: wrap; align-items: center; gap: 6px; margin-bottom: 10px; }
#controls button { display: grid; place-items: center; }
#controls svg { width: 14px; fill: currentColor; }
#controls [data-action=play] { width: 52px; background: var(--accent); color: var(--stage); }
#controls label { margin-left: 10px; color: var(--dim); }
#tick { width: 104px; margin-left: 4px; color: var(--text); font-family: var(--mono); }
#clock { flex: 1; margin-left: 10px; font-family: var(--mono); white-space: nowrap; }
#legend { display: flex; gap: 14px; color: var(--dim); font-size: 12px; }
#legend span::before { content: ''; display: inline-block; width: 8px; height: 8px; margin-right: 5px; border-radius: 2px; background: var(--mark); }
${['players', 'join', 'leave', 'message', 'late'].map((mark) => `#legend .${mark} { --mark: var(--${mark}); }`).join('\n')}
#timeline { position: relative; height: 64px; border-radius: 6px; background: var(--stage); overflow: hidden; }
#scrubber { position: absolute; inset: 0; width: 100%; height: 100%; margin: 0; appearance: none; background: none; cursor: ew-resize; }
#scrubber::-webkit-slider-thumb { appearance: none; width: 2px; height: 64px; background: #fff; }
#scrubber::-moz-range-thumb { width: 2px; height: 64px; border: 0; border-radius: 0; background: #fff; }

@media (max-width: 900px) {
  body { height: auto; grid-template: 'head head' auto 'stage stage' 55vh 'foot foot' auto 'left right' 90vh / minmax(0, 1fr) minmax(0, 1fr); }
  header { flex-wrap: wrap; gap: 6px 18px; }
}
`;
