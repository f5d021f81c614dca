// Lets the visitor drag a target, which is an upright line of a plot that is "targeted".
// The server hears where it is let go.
(() => {
  const REACH_PIXELS = 16;

  const grab = ({ xs }, { x_scale: across }, [x]) =>
    Array.from(xs).find((line) => line.length === 2 && line[0] === line[1] && Math.abs(across.compute(line[0]) - x) < REACH_PIXELS);

  function pull([from], { bbox, x_scale: across }, [pointer], done) {
    const x = Math.max(bbox.left, Math.min(pointer, bbox.right));
    if (done) weakerror.tell({ target: { from, to: across.invert(x) } });
    return [[x, bbox.top], [x, bbox.bottom]];
  }

  weakerror.draggable("targeted", "ew-resize", grab, pull);
})();
