// Plays the short films of one replica that app/studies/advise/page.py sends.
(() => {
  const SECONDS_PER_FRAME = 0.09;
  let canvas, filmData, lastText, film, began, shown;
  let reach = 0;
  let painted = 0;
  let changed = true;

  function attach() {
    filmData = weakerror.tagged("film-data");
    const screen = weakerror.views().find((view) => view.model.tags.includes("screen"));
    canvas = screen?.shadow_el.querySelector("canvas");
    if (!canvas || !filmData) return setTimeout(attach, 100);
    new ResizeObserver(() => (changed = true)).observe(canvas);
    requestAnimationFrame(frame);
  }

  function load(now) {
    const before = film;
    film = JSON.parse((lastText = filmData.value));
    film.frames = film.frames.map((row) => row.map((x) => x * film.size));
    const same = before?.picture === film.picture && shown?.length === film.frames[0].length;
    if (!same) reach = 0;
    if (matchMedia("(prefers-reduced-motion: reduce)").matches) film.frames = film.frames.slice(-1);
    // Time was skipped between two films, so the system glides over the gap.
    else if (same) film.frames.unshift(shown, shown.map((x, i) => (x + film.frames[0][i]) / 2));
    began = now;
  }

  // The scale shrinks only slowly, so that the picture does not pulse.
  function scaleFor(values) {
    const largest = Math.max(...values.map(Math.abs), 1e-300);
    return (reach = Math.max(largest, 0.995 * reach));
  }

  function disc(pen, x, y, radius) {
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
  }

  function beads(pen, values, side, joined) {
    const axes = [0, 1].map((axis) => values.filter((_, i) => i % film.columns === axis));
    const [xs, ys] = axes.map((row) => row.map((x) => x - row.reduce((a, b) => a + b) / row.length));
    const scale = (0.45 * side) / scaleFor([...xs, ...ys]);
    if (joined) {
      xs.forEach((x, i) => pen.lineTo(scale * x, scale * ys[i]));
      pen.stroke();
    }
    xs.forEach((x, i) => disc(pen, scale * x, scale * ys[i], side / 48));
  }

  function sites(pen, values, side, draw) {
    const cell = side / film.columns;
    values.forEach((value, i) => {
      const [x, y] = [i % film.columns, Math.floor(i / film.columns)];
      draw(value, (x + 0.5) * cell - side / 2, (y + 0.5) * cell - side / 2, cell);
    });
  }

  const PICTURES = {
    beads: (pen, values, side) => beads(pen, values, side, false),
    chain: (pen, values, side) => beads(pen, values, side, true),
    cells(pen, values, side) {
      const largest = scaleFor(values);
      sites(pen, values, side, (value, x, y, cell) => {
        pen.fillStyle = film.colours[value < 0 ? 1 : 2];
        disc(pen, x, y, 0.48 * cell * Math.sqrt(Math.abs(value) / largest));
      });
    },
    arrows(pen, values, side) {
      sites(pen, values, side, (angle, x, y, cell) => {
        const [dx, dy] = [Math.cos(angle), Math.sin(angle)].map((part) => 0.36 * cell * part);
        pen.stroke(new Path2D(`M${x - dx} ${y - dy}L${x + dx} ${y + dy}`));
        disc(pen, x + dx, y + dy, cell / 10);
      });
    },
    dots(pen, values, side) {
      const [scale, gap] = [(0.46 * side) / scaleFor(values), canvas.width / values.length];
      pen.lineWidth = devicePixelRatio;
      pen.stroke(new Path2D(`M${-canvas.width / 2} 0h${canvas.width}`));
      values.forEach((value, i) => {
        const x = (i + 0.5) * gap - canvas.width / 2;
        pen.stroke(new Path2D(`M${x} 0V${-scale * value}`));
        disc(pen, x, -scale * value, Math.max(1.5, Math.min(gap / 3, side / 48)));
      });
    },
  };

  function frame(now) {
    if (!canvas.isConnected) return attach();
    requestAnimationFrame(frame);
    if (filmData.value && filmData.value !== lastText) load(now);
    if (!film || (film.over && !changed) || now - painted < 40) return;
    const last = film.frames.length - 1;
    const place = Math.min(last, (now - began) / 1000 / SECONDS_PER_FRAME);
    const [from, to] = [Math.floor(place), Math.ceil(place)].map((index) => film.frames[index]);
    shown = from.map((x, i) => x + (place % 1) * (to[i] - x));

    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => size * devicePixelRatio);
    Object.assign(canvas, { width, height });
    const pen = canvas.getContext("2d");
    pen.translate(width / 2, height / 2);
    Object.assign(pen, { fillStyle: film.colours[0], strokeStyle: film.colours[3], lineWidth: 2 * devicePixelRatio });
    PICTURES[film.picture](pen, shown, Math.min(width, height));
    [film.over, changed, painted] = [place === last, false, now];
  }

  attach();
})();
