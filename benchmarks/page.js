// What benchmarks/page.py times inside the page, so that nothing but the page is timed.
window.bench = {};

// The seconds from now after which each check holds for good.
bench.watch = async (seconds) => {
  const data = (name) => Bokeh.documents[0].get_model_by_name(name).data_source.data;
  const lm = (name) => {
    const { x, y, note, marker } = data(name);
    return x.map((_, i) => [x[i], y[i], marker[i]]).filter((_, i) => note[i].startsWith("LM"));
  };
  const solid = ([, , marker]) => marker != "inverted_triangle";
  const checks = {
    // The markers from τ = 7.6 on all exclude zero.
    plateau: () => lm("error-marks").length > 8 && lm("error-marks").filter(([x]) => x > 7.6).every(solid),
    // Every marker excludes zero, down to a thousandth of LM's first C0, which is the plot's largest.
    decades: () => {
      const marks = lm("coefficient-marks").reverse();
      const first = Math.max(...data("coefficient-lines").ys.flatMap((ys) => [...ys]).filter(isFinite));
      const reached = marks.findIndex(([, y]) => y <= first / 1000);
      return reached > 0 && marks.slice(0, reached + 1).every(solid);
    },
  };
  const [began, since] = [performance.now(), {}];
  for (let now = 0; now < seconds; now = (performance.now() - began) / 1000) {
    // An interval can graze zero and fall back, so each counts from when it last did.
    for (const name in checks) since[name] = checks[name]() ? (since[name] ?? now) : null;
    await new Promise((done) => setTimeout(done, 50));
  }
  return since;
};

// How often a plot is painted, a second.
bench.frames = async (name, seconds) => {
  const plot = weakerror.views().find((view) => view.model.name == name);
  const [times, note] = [[], () => times.push(performance.now())];
  while (weakerror.film.now() > 1) await new Promise((done) => setTimeout(done, 50));
  plot.repainted.connect(note);
  await new Promise((done) => setTimeout(done, 1000 * seconds));
  plot.repainted.disconnect(note);
  return times.length / seconds;
};

// The seconds from a move of a slider until C0 and the error are painted for it.
bench.move = async (label, value, property = "value") => {
  const slider = [...Bokeh.documents[0].all_models].find((model) => model.title == label && "step" in model);
  const plots = ["coefficient", "error"].map((name) => Bokeh.documents[0].get_model_by_name(`${name}-lines`).data_source);
  const drawn = () => plots.map(({ data }) => data.ys[0]?.[3]);
  const [before, began] = [drawn(), performance.now()];
  slider[property] = value;
  while (drawn().some((now, i) => now === before[i] || now === undefined)) await new Promise((done) => setTimeout(done, 2));
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return (performance.now() - began) / 1000;
};
