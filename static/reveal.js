// Brings a lesson's first plot into view once it has been answered, live or on the static site.
weakerror.revealPlots = () => {
  // Captions and cards arrive over the first seconds, and each moves the plot.
  const [POLL_MILLISECONDS, LOOKS_WITH_A_PLOT] = [100, 40];
  // In pixels. Above a plot there may be a bar that sticks to the top of the window.
  const [ABOVE_VERDICT, ABOVE_PLOT, BELOW_PLOT] = [12, 60, 8];
  const LEAST_CARD = 100;
  let looks = 0;

  function look() {
    const views = weakerror.views();
    const boxes = (wanted) => views.filter(({ model }) => wanted(model)).map(({ el }) => el.getBoundingClientRect());
    const roots = [document, ...views.map((view) => view.shadow_el).filter(Boolean)];
    const verdict = roots.flatMap((root) => [...root.querySelectorAll(".verdict")]).find((el) => el.offsetWidth);
    const highest = (boxes) => boxes.sort((a, b) => a.top - b.top)[0];
    // Skip the clock, which is a short card.
    const card = highest(boxes((model) => model.tags[0] === "card").filter((box) => box.height > LEAST_CARD));
    const figure = highest(boxes((model) => model.type === "Figure").filter((box) => box.height));
    if (!card || !verdict) return;
    // A first card that has no figure, such as the box of particles, is not scrolled past.
    const isNear = figure && figure.top - card.top < 0.7 * innerHeight;
    const plot = isNear ? figure : { top: card.top, bottom: Math.min(card.bottom, card.top + innerHeight / 2) };
    if (++looks === LOOKS_WITH_A_PLOT) stop();
    if (plot.top >= ABOVE_PLOT - 1 && plot.bottom <= innerHeight && card.top < innerHeight / 2) return;
    const wanted = Math.max(verdict.getBoundingClientRect().top - ABOVE_VERDICT, plot.bottom + BELOW_PLOT - innerHeight);
    scrollBy(0, Math.min(wanted, plot.top - ABOVE_PLOT));
  }

  const timer = setInterval(look, POLL_MILLISECONDS);
  const stop = () => clearInterval(timer);
  // Stop scrolling as soon as the reader does anything.
  for (const kind of ["wheel", "touchmove", "pointerdown", "keydown"]) addEventListener(kind, stop, { once: true });
};
