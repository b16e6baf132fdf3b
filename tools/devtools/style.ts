export const STYLE = `
:host {
  all: initial; display: block; color-scheme: dark; color: #9aa6ca; font: 12px/1.45 system-ui, sans-serif;
  --line: #252e50;
}
:host([floating]) {
  position: fixed; top: 10px; right: 10px; z-index: 2147483646; max-width: calc(100vw - 20px);
  max-height: calc(100dvh - 20px); overflow: hidden auto; scrollbar-width: thin;
  border: 1px solid var(--line); border-radius: 8px; background: #0d1224f2; box-shadow: 0 4px 24px #0008;
}
:host([floating]) #all { padding: 0 12px; }
:host([floating]) #all[open] { width: 296px; max-width: calc(100vw - 22px); }
* { box-sizing: border-box; margin: 0; }

summary { padding: 7px 0; cursor: pointer; user-select: none; }
#all > summary { --light: #ffc14d; display: flex; gap: 8px; align-items: center; color: var(--light); }
#all > summary::before { content: ''; flex: none; width: 8px; height: 8px; border-radius: 50%; background: var(--light); }
#all > summary[data-state=connected] { --light: #52e6a0; }
#all > summary[data-state=closed] { --light: #ff7385; }
#all > summary output { margin-left: auto; }
#all details { border-top: 1px solid var(--line); }
#all details[open] { padding-bottom: 9px; }
#all details summary { color: #c3cdf0; font-size: 10.5px; font-weight: 600; letter-spacing: 0.08em; text-transform: uppercase; }
#error { color: #ff9aa7; overflow-wrap: anywhere; }
#error:not(:empty) { padding-bottom: 8px; }

output { float: right; color: #fff; font-variant-numeric: tabular-nums; }
small { display: block; font-size: 11px; }
figure { margin-bottom: 5px; }
canvas { display: block; width: 100%; height: 26px; margin-top: 2px; border-radius: 4px; background: #080b18; }
label { display: block; }
input { accent-color: #4fd8fb; }
input[type=checkbox] { margin-right: 6px; vertical-align: -2px; }
.slider { display: grid; grid-template-columns: 88px minmax(0, 1fr) 48px; align-items: center; margin-bottom: 4px; }
.slider input { width: 100%; }
.slider output { text-align: right; }
input[type=search], select {
  display: block; width: 100%; margin-bottom: 5px; padding: 3px 6px; border: 1px solid var(--line); border-radius: 4px;
  background: #080b18; color: #dde4fb; font: inherit; scrollbar-width: thin;
}
option { overflow: hidden; text-overflow: ellipsis; }

ol { padding: 0; list-style: none; }
li { margin-top: 4px; padding: 4px 6px; border-radius: 4px; background: #080b18; color: #dde4fb; font-size: 11px; overflow-wrap: anywhere; }
li output { margin-left: 6px; color: #ffc14d; }

table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th { font-size: 11px; font-weight: 400; }
th, td { padding: 1px 4px; text-align: right; vertical-align: top; }
td { color: #fff; }
:is(th, td):first-child, .values td { overflow-wrap: anywhere; }
:is(th, td):first-child { text-align: left; }
tbody tr { background: linear-gradient(90deg, #4fd8fb2e var(--share), transparent 0); }
.values { table-layout: fixed; margin-top: 4px; }
.component { color: #4fd8fb; overflow-wrap: normal !important; }
.field { padding-left: 12px; color: #9aa6ca; }
.differs { color: #ffc14d; }`;
