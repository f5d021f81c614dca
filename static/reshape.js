// Lets the visitor drag the potential, which is the widest line of a plot that is "shapeable".
// A dashed line follows the pointer at once, and the server hears where it was taken and how far.
// The page writes in the bump's width, from app/studies/transient/reshaping.py.
(() => {
  const REACH_PIXELS = 14;
  let grip = null;

  // The plot whose potential is under a pointer, and that line in the plot's pixels.
  function under(event, { clientX, clientY } = event) {
    const el = event.composedPath().find((each) => each.classList?.contains("shapeable"));
    const view = el && weakerror.views().find((each) => each.el === el);
    if (!view) return null;
    const { xs, ys, width } = view.model.renderers.find(({ name }) => name.endsWith("-lines")).data_source.data;
    if (!width?.length) return null;
    const [row, { left, top }] = [width.indexOf(Math.max(...width)), el.getBoundingClientRect()];
    const { x_scale: across, y_scale: up, bbox } = view.frame;
    const points = Array.from(xs[row], (x, i) => [across.compute(x), up.compute(ys[row][i])]).filter(([, y]) => isFinite(y));
    const [x, y] = [clientX - left, clientY - top];
    const near = bbox.contains(x, y) && points.some(([u, v]) => Math.hypot(u - x, v - y) < REACH_PIXELS);
    el.style.cursor = near ? "ns-resize" : "";
    return near ? { view, points, x, y, clientY } : null;
  }

  function pull(event) {
    const { view, points, x, y, stage } = grip;
    const { bbox, x_scale: across } = view.frame;
    const pixels = Math.max(y - bbox.bottom, Math.min(grip.clientY - event.clientY, y - bbox.top));
    const width = BUMP_WIDTH * bbox.width;
    const bent = points.map(([u, v]) => [u, v - pixels * Math.exp(-(((u - x) / width) ** 2) / 2)]);
    stage.firstChild.setAttribute("points", bent.join(" "));
    // A click is no drag.
    grip.moved ||= Math.abs(pixels) > 3;
    const done = event.type !== "pointermove";
    if (grip.moved) weakerror.tell({ reshape: { grip: grip.began, x: across.invert(x), lift: pixels / bbox.height, done } });
    if (!done) return;
    stage.remove();
    grip = null;
  }

  addEventListener("pointerdown", (event) => {
    if (event.button || grip || !(grip = under(event))) return;
    grip.began = event.timeStamp;
    grip.stage = document.createElementNS("http://www.w3.org/2000/svg", "svg");
    grip.stage.innerHTML = "<polyline/>";
    grip.stage.classList.add("pulled");
    grip.view.shadow_el.append(grip.stage);
  }, true);
  addEventListener("pointermove", (event) => (grip ? pull(event) : under(event)), true);
  for (const kind of ["pointerup", "pointercancel"]) addEventListener(kind, (event) => grip && pull(event), true);
  // A finger on the line must not scroll the page.
  addEventListener("touchstart", (event) => under(event, event.touches[0]) && event.preventDefault(), { passive: false });
})();
