// Plays the films from film.py, and turns the box under a pointer or the keys.
(() => {
  const SIDE = 2 ** 16;
  const CORNERS = [...Array(8).keys()].map((n) => [n & 1, (n >> 1) & 1, n >> 2].map((c) => c - 0.5));
  let canvas, filmData, lastText, film, began, arrived;
  let seconds = 0.5;
  let shown = null;
  let yaw = 0.5;
  let pitch = 0.35;
  let changed = true;
  const centre = [0, 0, 0];

  const nearest = (difference) => difference - SIDE * Math.round(difference / SIDE);

  function turn(across, down) {
    yaw += across;
    pitch = Math.max(-1.5, Math.min(1.5, pitch + down));
    changed = true;
  }

  function attach() {
    filmData = weakerror.tagged("film-data");
    const screen = weakerror.views().find((view) => view.model.tags.includes("screen"));
    canvas = screen?.shadow_el.querySelector("canvas");
    if (!canvas || !filmData) return setTimeout(attach, 100);
    let last;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      last = event;
    };
    canvas.onpointermove = (event) => {
      if (!canvas.hasPointerCapture(event.pointerId)) return;
      turn((event.clientX - last.clientX) / 100, (event.clientY - last.clientY) / 100);
      last = event;
    };
    canvas.onkeydown = (event) => {
      const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
      if (!step) return;
      event.preventDefault();
      turn(0.15 * step[0], 0.15 * step[1]);
    };
    new ResizeObserver(() => (changed = true)).observe(canvas);
    changed = true;
    requestAnimationFrame(frame);
  }

  // Each film plays for as long as the gap between the last two, so it ends as the next arrives.
  function load(now) {
    lastText = filmData.value;
    film = JSON.parse(lastText);
    const bytes = Uint8Array.from(atob(film.positions), (letter) => letter.charCodeAt(0));
    const numbers = new Uint16Array(bytes.buffer);
    const size = 3 * film.particles;
    film.frames = [];
    for (let first = 0; first < numbers.length; first += size) film.frames.push(numbers.subarray(first, first + size));
    const still = matchMedia("(prefers-reduced-motion: reduce)").matches;
    if (still) film.frames = film.frames.slice(-1);
    // Time was skipped between two films, so the particles glide over the gap for a few frames.
    else if (shown?.length === size && film.frames.length) film.frames.unshift(shown);
    seconds = Math.min(2.5, Math.max(0.3, (now - (arrived ?? now)) / 1000));
    began = arrived = now;
    film.over = false;
  }

  function positionsAt(share) {
    const { frames } = film;
    if (frames.length < 2) return frames[0] ?? [];
    const place = share < 0.4 ? share / 0.4 : 1 + ((share - 0.4) / 0.6) * (frames.length - 2);
    const index = Math.min(Math.floor(place), frames.length - 2);
    const [from, to] = frames.slice(index);
    return Float64Array.from(from, (x, i) => x + (place - index) * nearest(to[i] - x));
  }

  // The view follows a cluster, which would otherwise be cut by the faces. A gas has no centre.
  function recentre(positions, fraction) {
    for (const axis of [0, 1, 2]) {
      let [cos, sin] = [0, 0];
      for (let i = axis; i < positions.length; i += 3) {
        cos += Math.cos((2 * Math.PI * positions[i]) / SIDE);
        sin += Math.sin((2 * Math.PI * positions[i]) / SIDE);
      }
      const clustered = Math.hypot(cos, sin) > 0.25 * film.particles;
      if (clustered) centre[axis] += fraction * nearest((Math.atan2(sin, cos) * SIDE) / (2 * Math.PI) - centre[axis]);
    }
  }

  function paint(positions) {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => size * devicePixelRatio);
    Object.assign(canvas, { width, height });
    const pen = canvas.getContext("2d");
    const scale = 0.56 * Math.min(width, height);
    const project = ([x, y, z]) => {
      const [right, back] = [x * Math.cos(yaw) + z * Math.sin(yaw), z * Math.cos(yaw) - x * Math.sin(yaw)];
      const [up, near] = [y * Math.cos(pitch) - back * Math.sin(pitch), back * Math.cos(pitch) + y * Math.sin(pitch)];
      const zoom = scale / (1 - near / 5);
      return { x: width / 2 + zoom * right, y: height / 2 - zoom * up, near, zoom };
    };

    pen.strokeStyle = "#7f8791";
    pen.lineWidth = devicePixelRatio;
    const corners = CORNERS.map(project);
    corners.forEach((from, n) => {
      for (const to of [1, 2, 4].filter((bit) => !(n & bit)).map((bit) => corners[n | bit])) {
        pen.moveTo(from.x, from.y);
        pen.lineTo(to.x, to.y);
      }
    });
    pen.stroke();

    const balls = [];
    for (let i = 0; i < positions.length; i += 3) {
      balls.push(project([0, 1, 2].map((axis) => nearest(positions[i + axis] - centre[axis]) / SIDE)));
    }
    for (const { x, y, zoom } of balls.sort((a, b) => a.near - b.near)) {
      const radius = 0.42 * film.diameter * zoom;
      const light = pen.createRadialGradient(x - radius / 3, y - radius / 3, 0, x, y, radius);
      light.addColorStop(0, "#ffffffb0");
      light.addColorStop(0.55, "#ffffff00");
      light.addColorStop(1, "#00000060");
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      for (pen.fillStyle of [film.colour, light]) pen.fill();
    }
  }

  let painted = 0;

  function frame(now) {
    if (!canvas.isConnected) return attach();
    requestAnimationFrame(frame);
    if (filmData.value && filmData.value !== lastText) load(now);
    if (!film || (film.over && !changed) || now - painted < 40) return;
    const share = Math.min(1, (now - began) / 1000 / seconds);
    const first = !shown;
    shown = positionsAt(share);
    if (!film.over) recentre(shown, first ? 1 : 0.15);
    paint(shown);
    [film.over, changed, painted] = [share === 1, false, now];
  }

  attach();
})();
