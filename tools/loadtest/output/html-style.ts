export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f4f6fa; --panel: #fff; --line: #e4e8f0; --text: #18202e; --dim: #626d82; --shade: #18202e0d;
  --passed: #0f7d4b; --failed: #c62f3b; --invalid: #9a6200;
  --series-0: #2472e0; --series-1: #e8830c; --series-2: #b86ad4;
}
@media screen and (prefers-color-scheme: dark) {
  :root {
    --page: #0c0f15; --panel: #141821; --line: #252c3c; --text: #dde3ee; --dim: #8d98ad; --shade: #ffffff0d;
    --passed: #5fd49a; --failed: #ff7d7d; --invalid: #f4c15d;
    --series-0: #6cb2ff; --series-1: #f4b04d; --series-2: #c4a2ff;
  }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--text); font: 14px/1.5 system-ui, sans-serif; }
main { max-width: 1180px; margin: auto; padding: 36px 20px; }
main, .tiles, .pair, #charts { display: grid; gap: 14px; grid-template-columns: minmax(0, 1fr); }
h1, h2, h3, p, ul { margin: 0; }
h1 { font-size: 32px; line-height: 1.2; letter-spacing: -0.02em; }
h2 { margin-top: 14px; font-size: 18px; }
h2 small { margin-left: 8px; }
h3 { margin-bottom: 6px; font-size: 13px; }
small, footer { font-size: 12px; font-weight: 400; }
small, footer, .dim, thead { color: var(--dim); }
header, #outcome, #problems, .prose td { overflow-wrap: anywhere; }
code { font: 12px ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace; }
section { padding: 14px 16px; background: var(--panel); border: 1px solid var(--line); border-radius: 10px; break-inside: avoid; }

.kicker { color: var(--series-0); font-size: 12px; font-weight: 600; letter-spacing: 0.08em; text-transform: uppercase; }
.chips { display: flex; flex-wrap: wrap; gap: 6px; margin: 12px 0 4px; padding: 0; list-style: none; }
.chips li { padding: 2px 10px; font-size: 12px; background: var(--panel); border: 1px solid var(--line); border-radius: 20px; }
.passed { color: var(--passed); } .failed { color: var(--failed); } .invalid, .unjudged { color: var(--invalid); }
.badge, #outcome { background: color-mix(in srgb, currentColor 11%, transparent); }
.badge { padding: 2px 9px; font-size: 12px; border-radius: 20px; white-space: nowrap; }
#outcome { display: flex; align-items: baseline; gap: 18px; padding: 14px 18px; border-left: 4px solid; border-radius: 10px; }
#outcome b { flex: none; font-size: 18px; text-transform: capitalize; }
#outcome p { color: var(--text); }
#problems { padding-left: 18px; }

.tiles { grid-template-columns: repeat(auto-fit, minmax(160px, 1fr)); }
.tiles h3 { margin: 0; color: var(--dim); font-size: 12px; font-weight: 500; }
.tiles b { display: block; font-size: 24px; letter-spacing: -0.02em; white-space: nowrap; }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: 6px 0 6px 14px; font-weight: 400; text-align: right; white-space: nowrap; }
th:first-child { padding-left: 0; text-align: left; }
tbody tr + tr, thead + tbody { border-top: 1px solid var(--line); }
.prose th, .prose td { text-align: left; vertical-align: top; }
.prose td:last-child { width: 100%; white-space: normal; }

#charts section > div { overflow: hidden; }
.uplot { font-family: inherit; }
.u-legend { width: auto; margin: 0 0 0 40px; font-size: 12px; text-align: left; }
.u-legend th, .u-legend td { padding: 2px 4px 0; font-weight: 400; }
.u-legend tr, .u-legend tbody { border: 0 !important; }
.u-legend tr:first-child > th, .u-inline.u-live th::after { display: none; }
.u-legend .u-marker { width: 12px; height: 0; border-radius: 2px; }
.u-select { background: color-mix(in srgb, var(--series-0) 18%, transparent); }
@media (min-width: 900px) {
  .pair { grid-template-columns: minmax(0, 3fr) minmax(0, 2fr); }
  #charts { grid-template-columns: repeat(2, minmax(0, 1fr)); }
}
`;
