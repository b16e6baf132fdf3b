// The look that both pages share. It is a module because each game's server serves only that game's page folder.
export const STYLE = `
* { box-sizing: border-box; margin: 0; }
body {
  --dim: #8d99bd; --line: #222b4a; --accent: #4fd8fb;
  display: grid; grid-template: 100dvh / minmax(0, 1fr) 280px;
  color: #e6ecff; font: 13px/1.4 Inter, system-ui, sans-serif;
}
main { position: relative; overflow: hidden; user-select: none; }
main > * { position: absolute; pointer-events: none; }
main > canvas { width: 100%; height: 100%; pointer-events: auto; touch-action: none; cursor: crosshair; }
#banner {
  inset: 22% 0 auto; opacity: 0; text-align: center;
  font-size: 34px; font-weight: 800; text-shadow: 0 2px 18px #000;
}

aside {
  display: flex; flex-direction: column; gap: 9px; padding: 16px 18px; overflow: hidden auto;
  background: #0d1224; border-left: 1px solid var(--line); color: var(--dim);
}
h1 { color: #fff; font-size: 20px; letter-spacing: -0.02em; }
h1 small { color: var(--dim); font-size: 12px; font-weight: 400; letter-spacing: 0; }
footer { margin-top: auto; font-size: 12px; line-height: 1.9; }
kbd { padding: 1px 5px; border: 1px solid #323d66; border-radius: 4px; color: #e6ecff; font: inherit; font-size: 11px; }

#state { color: #ffc14d; overflow-wrap: anywhere; }

form { display: grid; grid-template-columns: 1fr 1fr auto; gap: 6px; align-items: end; font-size: 11px; }
form input, button {
  width: 100%; padding: 5px 8px; border: 1px solid var(--line); border-radius: 5px;
  background: #080b18; color: #fff; font: 12px Inter, system-ui, sans-serif;
}
button { background: #1d2a52; cursor: pointer; }
button:hover { background: #28396e; }
input { accent-color: var(--accent); }
.tick { display: flex; gap: 7px; align-items: center; }

@media (max-width: 720px) {
  body { grid-template: 72dvh auto / minmax(0, 1fr); }
}`;
