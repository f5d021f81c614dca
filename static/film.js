// One clock τ, and the plots that follow it. app/components/plots/film.py describes what they hold.
// The server only hears where the clock was stopped.
weakerror.film = (() => {
  const LOOP_SECONDS = 10;
  // The last picture stays this long before the film begins again.
  const REST_SECONDS = 1.5;
  const FRAME_MILLISECONDS = 1000 / 30;
  const POLL_MILLISECONDS = 200;
  const SECONDS_PER_SLOW_STEP = 2;
  const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)").matches;

  let timeline = null;
  let tau = 0;
  let playing = false;
  let rested = 0;
  // The steps of the single walker, which has a pace of its own.
  let walked = 0;
  let [due, lastFrame, lastSearch] = [0, 0, -Infinity];
  let parts = { page: null, figures: [], clocks: [], framed: [], slow: [] };
  const layers = new WeakMap();
  const overlays = new WeakMap();

  const end = () => timeline.times.at(-1);
  const brief = (value) => String(Number(value.toPrecision(3))).replace("-", "−");

  // The index of the frame at or before a time, and the fraction of the way from there to the next.
  function place(times, time) {
    const frame = Math.max(0, times.findLastIndex((each) => each <= time));
    const gap = times[frame + 1] - times[frame];
    return [frame, gap ? Math.max(0, time - times[frame]) / gap : 0];
  }

  const nearest = (times, time) => Math.round(place(times, time).reduce((a, b) => a + b));

  function unpacked(name, value) {
    if (typeof value?.floats !== "string") return value;
    const bytes = Uint8Array.fromBase64?.(value.floats) ?? Uint8Array.from(atob(value.floats), (each) => each.charCodeAt(0));
    return { numbers: new Float32Array(bytes.buffer), count: value.count };
  }

  // Interpolates between frames, unless a value jumps by over `leap`, as when a walker wraps round.
  function valuesAt({ numbers, count }, frame, share, leap = Infinity) {
    if (numbers.length <= count) return numbers;
    const now = numbers.slice(frame * count, (frame + 1) * count);
    for (let i = 0; share && i < count; i++) {
      const next = numbers[(frame + 1) * count + i];
      if (Math.abs(next - now[i]) < leap) now[i] += share * (next - now[i]);
      else if (share >= 0.5) now[i] = next;
    }
    return now;
  }

  function tableOf(layer, frame, share) {
    const table = Object.fromEntries(layer.columns.map((name) => [name, []]));
    for (const shape of layer.shapes) {
      const now = {};
      for (const [name, value] of Object.entries(shape)) {
        now[name] = value?.numbers ? valuesAt(value, frame, share, layer.leaps[name]) : value;
      }
      if ("xs" in table) {
        // Polygons may have several parts, each with holes.
        if ("alpha" in table) [now.xs, now.ys] = [[[now.xs]], [[now.ys]]];
        for (const name of layer.columns) table[name].push(now[name]);
        continue;
      }
      const rows = (now.x ?? now.x0).length ?? 1;
      for (let row = 0; row < rows; row++) {
        const cell = (name) => (shape[name]?.numbers ? now[name][row] : now[name]);
        if (cell("alpha") === 0) continue;
        for (const name of layer.columns) if (name !== "note") table[name].push(cell(name));
        table.note?.push(shape.note.replace(/\{(x|y|margin)\}/g, (_, name) => brief(cell(name))));
      }
    }
    return table;
  }

  // Bokeh repaints its overlay canvas without the axes, which would take most of a frame.
  function moveToOverlay(renderer, view) {
    renderer.setv({ level: "overlay" }, { sync: false });
    Object.defineProperty(view.views.get_one(renderer), "needs_clip", { value: true });
  }

  function showLayer(renderer, view, visible) {
    const source = renderer.data_source;
    const [text] = source.tags;
    if (!text) return;
    if (!view.views.get_one(renderer).needs_clip) moveToOverlay(renderer, view);
    if (layers.get(source)?.text !== text) layers.set(source, { text, ...JSON.parse(text, unpacked) });
    const layer = layers.get(source);
    // A stopped film shows a recorded frame, never an interpolated one.
    let at = [0, 0];
    if (layer.moves) at = playing ? place(layer.times, tau) : [nearest(layer.times, tau), 0];
    if (layer.shown === String(at) || (layer.shown && !visible)) return;
    layer.shown = String(at);
    source.setv({ data: tableOf(layer, ...at) }, { sync: false, check_eq: false });
  }

  // A plot against τ is not painted again: a line, and a veil over the future, slide across it.
  function veil(view) {
    if (!overlays.get(view)?.isConnected) {
      overlays.set(view, Object.assign(document.createElement("div"), { className: "stage", innerHTML: "<div></div>" }));
      view.shadow_el.append(overlays.get(view));
    }
    const [stage, { bbox, x_scale: scale }] = [overlays.get(view), view.frame];
    // The curves' names lie past the last time, and are never veiled.
    const width = Math.max(0, Math.min(scale.compute(end()) + 6 - bbox.left, bbox.width));
    const x = Math.max(-2, Math.min(scale.compute(tau) - bbox.left, width));
    const frame = `left: ${bbox.left}px; top: ${bbox.top}px; width: ${width}px; height: ${bbox.height}px`;
    // Each write makes the browser work out the styles again.
    if (stage.frame !== frame) stage.style.cssText = stage.frame = frame;
    if (stage.x !== x) stage.firstChild.style.transform = `translateX(${(stage.x = x)}px)`;
    stage.classList.toggle("playing", playing);
    stage.toggleAttribute("hidden", !parts.clocks.length);
  }

  function showClock(view) {
    const clock = view.shadow_el.querySelector(".clock");
    if (!clock) return;
    const frame = nearest(timeline.times, tau);
    const state = `${frame} ${timeline.times[frame]} ${timeline.times.length} ${playing}`;
    if (clock.dataset.state === state) return;
    clock.dataset.state = state;
    const [slider, time] = [clock.querySelector("input"), timeline.labels[frame]];
    Object.assign(slider, { max: timeline.times.length - 1, value: frame, ariaValueText: `τ = ${time}` });
    clock.querySelector("span").textContent = time;
    clock.classList.toggle("playing", playing);
    clock.querySelector(".toggle").ariaLabel = playing ? "Stop" : "Play";
  }

  function showFrameText(view) {
    for (const span of view.shadow_el.querySelectorAll("[data-frames]")) {
      span.texts ??= JSON.parse(span.dataset.frames);
      const text = span.texts[nearest(timeline.times, tau)] ?? span.texts.at(-1);
      if (span.textContent !== text) span.textContent = text;
    }
  }

  function showWalker([view]) {
    const slow = view.shadow_el.querySelector(".slow");
    const now = slow && Math.floor(walked) % slow.dataset.steps;
    if (!slow || slow.now === now) return;
    slow.now = now;
    for (const { dataset } of slow.querySelectorAll("[data-step]")) {
      dataset.when = ["past", "now", "future"][1 + Math.sign(dataset.step - now)];
    }
  }

  function findParts(now) {
    lastSearch = now;
    const views = weakerror.views();
    const visible = (view) => {
      const { top, bottom } = view.el.getBoundingClientRect();
      return bottom > -100 && top < innerHeight + 100;
    };
    parts = {
      page: views.find((view) => view.model.tags[0] === "film")?.model,
      figures: views.filter((view) => view.model.type === "Figure").map((view) => [view, visible(view)]),
      clocks: views.filter((view) => view.model.tags[0] === "clock"),
      framed: views.filter((view) => view.model.tags[0] === "framed"),
      slow: views.filter((view) => view.model.tags[0] === "slow").map((view) => [view, visible(view)]),
    };
  }

  function readTimeline() {
    const text = parts.page?.tags[1];
    if (!text || text === timeline?.text) return;
    const before = timeline;
    timeline = { text, ...JSON.parse(text) };
    if (timeline.potential !== before?.potential) tau = playing ? 0 : timeline.start;
    if (timeline.play && !before?.play) [playing, tau] = reducedMotion ? [false, end()] : [true, 0];
    if (!playing) tau = timeline.times[nearest(timeline.times, tau)];
  }

  function advance(seconds) {
    if (parts.slow.some(([, visible]) => visible)) walked += seconds / SECONDS_PER_SLOW_STEP;
    rested = tau < end() ? 0 : rested + seconds;
    const next = tau + (seconds * (end() - timeline.times[0])) / LOOP_SECONDS;
    tau = rested > REST_SECONDS ? timeline.times[0] : Math.max(timeline.times[0], Math.min(next, end()));
  }

  function tick(now) {
    requestAnimationFrame(tick);
    if (now < due) return;
    // A late frame is made up for by the next.
    due = Math.max(due + FRAME_MILLISECONDS, now);
    const seconds = Math.min(now - lastFrame, 200) / 1000;
    lastFrame = now;
    if (now - lastSearch > POLL_MILLISECONDS) findParts(now);
    readTimeline();
    if (!timeline) return;
    if (playing) advance(seconds);
    parts.clocks.forEach(showClock);
    parts.framed.forEach(showFrameText);
    parts.slow.forEach(showWalker);
    for (const [view, visible] of parts.figures) {
      for (const renderer of view.model.renderers) showLayer(renderer, view, visible);
      if (view.model.css_classes.includes("timed")) veil(view);
    }
  }

  function seek(frame) {
    if (!timeline) return;
    playing = false;
    tau = timeline.times[Math.max(0, Math.min(frame, timeline.times.length - 1))];
  }

  const step = (frames) => timeline && seek(nearest(timeline.times, tau) + frames);

  function stepWalker() {
    step(0);
    walked = Math.floor(walked) + 1;
  }

  function toggle() {
    if (!timeline) return;
    if (playing) step(0);
    else [playing, tau] = [true, tau < end() ? tau : 0];
  }

  const KEYS = { " ": toggle, k: toggle, ArrowLeft: () => step(-1), ArrowRight: () => step(1) };

  addEventListener("keydown", (event) => {
    const [target] = event.composedPath();
    const taken = `input, select, textarea, [role=slider], canvas${event.key === " " ? ", button, summary" : ""}`;
    const busy = target.matches?.(taken) && !(target.type === "range" && !event.key.startsWith("Arrow"));
    if (!KEYS[event.key] || busy || event.altKey || event.ctrlKey || event.metaKey || !parts.clocks.length) return;
    event.preventDefault();
    KEYS[event.key]();
  });
  // Wait until the document is parsed, since a saved page has its clock in its HTML.
  addEventListener("DOMContentLoaded", () => requestAnimationFrame(tick));

  // Forget the timeline, so that the next frame reads it afresh and starts the film again.
  const restart = () => (timeline = null);

  return { toggle, step, stepWalker, seek, restart, now: () => tau, stoppedAt: () => (timeline && !playing ? tau : null) };
})();
