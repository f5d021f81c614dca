// Lets the visitor drag a line of a plot that has the class `role`. A dashed line follows at once.
//
// `grab(lines, frame, point)` gives what lies within reach of the pointer, or nothing. Then
// `pull(grabbed, frame, point, done)` gives the dashed line's points. All are in the plot's pixels.
weakerror.draggable = (role, cursor, grab, pull) => {
  let grip = null;

  function pointIn(el, { clientX, clientY }) {
    const { left, top } = el.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  function under(event, pointer = event) {
    const el = event.composedPath().find((each) => each.classList?.contains(role));
    const view = el && weakerror.views().find((each) => each.el === el);
    if (!view) return null;
    const lines = view.model.renderers.find(({ name }) => name.endsWith("-lines")).data_source.data;
    const point = pointIn(el, pointer);
    const grabbed = lines.xs?.length && view.frame.bbox.contains(...point) && grab(lines, view.frame, point);
    el.style.cursor = grabbed ? cursor : "";
    return grabbed ? { view, grabbed } : null;
  }

  function follow(event) {
    const [{ view, grabbed, overlay }, done] = [grip, event.type !== "pointermove"];
    if (event.type !== "pointercancel") {
      overlay.firstChild.setAttribute("points", pull(grabbed, view.frame, pointIn(view.el, event), done).join(" "));
    }
    if (!done) return;
    overlay.remove();
    grip = null;
  }

  addEventListener("pointerdown", (event) => {
    if (event.button || grip || !(grip = under(event))) return;
    grip.overlay = document.createElementNS("http://www.w3.org/2000/svg", "svg");
    grip.overlay.innerHTML = "<polyline/>";
    grip.overlay.classList.add("pulled");
    grip.view.shadow_el.append(grip.overlay);
  }, true);
  addEventListener("pointermove", (event) => (grip ? follow(event) : under(event)), true);
  for (const kind of ["pointerup", "pointercancel"]) addEventListener(kind, (event) => grip && follow(event), true);
  // A finger on the line must not scroll the page.
  addEventListener("touchstart", (event) => under(event, event.touches[0]) && event.preventDefault(), { passive: false });
};
