// While a slider is ahead of the server, draws the curves that app/components/notches.py sent ahead.
(() => {
  // After this long the server's curves are shown again, in case it has refused the value.
  const PATIENCE_MILLISECONDS = 3000;
  // By slider: the key of the other settings, and the plots for each value.
  const solved = new Map();
  // By data source: the server's data, and what covers it.
  const covered = new Map();
  let [ahead, neared, timer, covering] = [null, undefined, 0, false];

  const rounded = (value) => Number(value.toPrecision(6));
  const shown = () => JSON.parse(weakerror.tagged("notches").tags[1] ?? "{}");

  function put(source, data) {
    covering = true;
    source.setv({ data }, { sync: false, check_eq: false });
    covering = false;
  }

  function cover(source, data) {
    if (!covered.has(source)) {
      source.properties.data.change.connect(() => {
        const both = covered.get(source);
        if (covering || !both) return;
        both.real = source.data;
        if (ahead) queueMicrotask(settle);
      });
    }
    covered.set(source, { real: covered.get(source)?.real ?? source.data, data });
    put(source, data);
  }

  function uncover() {
    ahead = null;
    for (const [source, both] of covered) {
      if (both && source.data !== both.real) put(source, both.real);
      covered.set(source, null);
    }
  }

  function settle() {
    if (!ahead) return;
    if (rounded(shown()[ahead.name][1]) === ahead.value) return uncover();
    // The server has sent the curves of a value that the slider has left, so cover them again.
    for (const [source, both] of covered) if (both && source.data !== both.data) put(source, both.data);
  }

  function moved(name, value) {
    const [key, drawn] = shown()[name] ?? [];
    if (!key) return;
    if (rounded(drawn) === value) return uncover();
    ahead = { name, value };
    clearTimeout(timer);
    timer = setTimeout(uncover, PATIENCE_MILLISECONDS);
    const plots = (solved.get(name)?.key === key && solved.get(name).plots.get(value)) || {};
    for (const { model } of weakerror.views()) {
      if (model.type === "Figure") weakerror.showPlot(model, plots[model.name], cover);
    }
  }

  function receive([name, key, entries]) {
    if (solved.get(name)?.key !== key) solved.set(name, { key, plots: new Map() });
    for (const [value, plots] of entries) solved.get(name).plots.set(value, plots);
  }

  function listen() {
    const widget = weakerror.tagged("notches");
    if (!widget) return setTimeout(listen, 250);
    widget.properties.value.change.connect(() => receive(JSON.parse(widget.value)));
    widget.properties.tags.change.connect(() => queueMicrotask(settle));
    // Only the visitor's own changes have `sync` set. The server's are not drags.
    widget.document.on_change((change) => {
      for (const { model, attr, sync } of change.events ?? [change]) {
        if (sync && attr === "value" && model.tags[0] === "slider") moved(model.tags[1], rounded(model.value));
      }
    });
  }

  function approach(event) {
    const field = event.composedPath().find((el) => el.classList?.contains("field"));
    if (field === neared) return;
    neared = field;
    const slider = field && weakerror.views().find((view) => view.model.tags[0] === "slider" && view.parent?.el === field);
    weakerror.tell({ near: slider?.model.tags[1] ?? null });
  }

  listen();
  for (const kind of ["pointermove", "pointerdown", "keyup"]) addEventListener(kind, approach, true);
  weakerror.notchesOf = (name) => (solved.get(name)?.key === shown()[name]?.[0] ? [...solved.get(name).plots.keys()] : []);
})();
