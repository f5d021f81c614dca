// Lets the visitor drag the potential, which is the widest line of a plot that is "shapeable".
// The server is told where it was grabbed, and how far it has been lifted.
// The page writes in the bump's width, from app/studies/transient/reshaping.py.
(() => {
  const REACH_PIXELS = 14;

  function grab({ xs, ys, width }, { x_scale: across, y_scale: up }, [x, y]) {
    const row = width.indexOf(Math.max(...width));
    const points = Array.from(xs[row], (u, i) => [across.compute(u), up.compute(ys[row][i])]).filter(([, v]) => isFinite(v));
    return points.some(([u, v]) => Math.hypot(u - x, v - y) < REACH_PIXELS) && { points, x, y, began: performance.now() };
  }

  function pull(grabbed, { bbox, x_scale: across }, [, height], done) {
    const { points, x, y, began } = grabbed;
    const [pixels, width] = [y - Math.max(bbox.top, Math.min(height, bbox.bottom)), BUMP_WIDTH * bbox.width];
    // A click is no drag.
    grabbed.moved ||= Math.abs(pixels) > 3;
    if (grabbed.moved) weakerror.tell({ reshape: { grip: began, x: across.invert(x), lift: pixels / bbox.height, done } });
    return points.map(([u, v]) => [u, v - pixels * Math.exp(-(((u - x) / width) ** 2) / 2)]);
  }

  weakerror.draggable("shapeable", "ns-resize", grab, pull);
})();
