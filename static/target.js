// Lets the visitor drag a target, which is an upright line of a plot that is "targeted".
// A dashed line follows the pointer at once, and the server hears where it is let go.
(() => {
  const REACH_PIXELS = 16;
  let grip = null;

  function under(event, { clientX, clientY } = event) {
    const el = event.composedPath().find((each) => each.classList?.contains("targeted"));
    const view = el && weakerror.views().find((each) => each.el === el);
    if (!view) return null;
    const { xs } = view.model.renderers.find(({ name }) => name.endsWith("-lines")).data_source.data;
    const { left, top } = el.getBoundingClientRect();
    const { x_scale: across, bbox } = view.frame;
    const upright = Array.from(xs ?? []).filter((line) => line.length === 2 && line[0] === line[1]);
    const taken = upright.find(([x]) => Math.abs(across.compute(x) - (clientX - left)) < REACH_PIXELS);
    const near = taken && bbox.contains(clientX - left, clientY - top);
    el.style.cursor = near ? "ew-resize" : "";
    return near ? { view, left, from: taken[0] } : null;
  }

  function pull(event) {
    const { view, left, from, stage } = grip;
    const { bbox, x_scale: across } = view.frame;
    const x = Math.max(bbox.left, Math.min(event.clientX - left, bbox.right));
    stage.firstChild.setAttribute("points", `${x},${bbox.top} ${x},${bbox.bottom}`);
    if (event.type === "pointermove") return;
    if (event.type === "pointerup") weakerror.tell({ target: { from, to: across.invert(x) } });
    stage.remove();
    grip = null;
  }

  addEventListener("pointerdown", (event) => {
    if (event.button || grip || !(grip = under(event))) return;
    grip.stage = document.createElementNS("http://www.w3.org/2000/svg", "svg");
    grip.stage.innerHTML = "<polyline/>";
    grip.stage.classList.add("pulled");
    grip.view.shadow_el.append(grip.stage);
  }, true);
  addEventListener("pointermove", (event) => (grip ? pull(event) : under(event)), true);
  for (const kind of ["pointerup", "pointercancel"]) addEventListener(kind, (event) => grip && pull(event), true);
  // A finger on the target must not scroll the page.
  addEventListener("touchstart", (event) => under(event, event.touches[0]) && event.preventDefault(), { passive: false });
})();
