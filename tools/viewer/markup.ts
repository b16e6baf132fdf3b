// The viewer's page. It is a module, as its style is, so that the compiler alone builds the package.

const icon = (path: string) => `<svg viewBox="0 0 16 16" aria-hidden="true"><path d="${path}"/></svg>`;
const button = (action: string, label: string, key: string, path: string) =>
  `<button data-action="${action}" aria-label="${label}" title="${label} (${key})">${icon(path)}</button>`;

const SPEEDS = [0.1, 0.25, 0.5, 1, 2, 4, 8, 16];

export const MARKUP = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Retick replay</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="viewer.css">
<script type="module" src="viewer.js"></script>

<header>
  <h1>Retick <span>replay</span></h1>
  <div id="about">Opening the recording…</div>
  <div id="badges"></div>
</header>

<aside id="left">
  <section id="entities-panel">
    <h2>Entities <small id="entity-count"></small></h2>
    <input id="filter" type="search" placeholder="Filter by id, name or component" aria-label="Filter entities">
    <div id="entities" class="scroll"></div>
  </section>
  <section id="systems-panel">
    <h2>Systems <small>click for a breakpoint</small></h2>
    <div id="systems" class="scroll"></div>
    <div class="buttons">
      <button data-action="stepSystem" title="Run one system (S)">Step system</button>
      <button data-action="continue" title="Run to a breakpoint or the end of the tick (C)">Continue</button>
    </div>
  </section>
</aside>

<main>
  <canvas id="stage" role="img" aria-label="The world"></canvas>
  <select id="picture" aria-label="Picture"></select>
  <div id="notice" role="alert" hidden></div>
</main>

<aside id="right">
  <section id="inspector-panel">
    <h2>Inspector</h2>
    <div id="inspector" class="scroll"></div>
  </section>
  <section id="tick-panel">
    <h2>This tick</h2>
    <div id="happened" class="scroll"></div>
  </section>
</aside>

<footer>
  <div id="controls">
    ${button('first', 'Go to the start', 'Home', 'M3 3h2v10H3zM13 3v10L6 8z')}
    ${button('back', 'Back one tick', '←, or a second with Shift', 'M10.5 3L12 4.4 8.4 8 12 11.6 10.5 13l-5-5z')}
    ${button('play', 'Play', 'Space', 'M4.5 2.5v11l9-5.5z')}
    ${button('forward', 'Forward one tick', '→, or a second with Shift', 'M5.5 3L4 4.4 7.6 8 4 11.6 5.5 13l5-5z')}
    ${button('last', 'Go to the end', 'End', 'M11 3h2v10h-2zM3 3v10l7-5z')}
    <select id="speed" aria-label="Speed">
      ${SPEEDS.map((speed) => `<option value="${speed}"${speed === 1 ? ' selected' : ''}>${speed}×</option>`).join('')}
    </select>
    <label>Tick <input id="tick" type="number" step="1"></label>
    <output id="clock" aria-live="off"></output>
    <div id="legend">
      <span class="players">players</span><span class="join">join</span><span class="leave">leave</span>
      <span class="message">message</span><span class="late">late press</span>
    </div>
  </div>
  <div id="timeline">
    <canvas id="overview" aria-hidden="true"></canvas>
    <input id="scrubber" type="range" step="1" aria-label="Timeline">
  </div>
</footer>
</html>
`;
