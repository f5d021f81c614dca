// Puts a take, from app/components/plots/live.py, on a plot. No server hears of it.
weakerror.showPlot = (() => {
  function unpacked(value) {
    if (Array.isArray(value)) return value.map(unpacked);
    if (typeof value?.floats !== "string") return value;
    return new Float32Array(Uint8Array.from(atob(value.floats), (character) => character.charCodeAt(0)).buffer);
  }

  const quietly = { sync: false };

  const replace = (source, data) => source.setv({ data }, { ...quietly, check_eq: false });

  return (figure, take, put = replace) => {
    if (!take) return;
    for (const { name, data_source: source } of figure.renderers) {
      const layer = take.layers[name];
      if (typeof layer === "string") {
        source.setv({ tags: [layer] }, quietly);
      } else if (layer) {
        put(source, Object.fromEntries(Object.entries(layer).map(([column, values]) => [column, unpacked(values)])));
      }
    }
    if (!take.axes) return;
    const [across, up] = [figure.below[0], figure.left[0]];
    [across, up].forEach((axis, index) => axis?.setv(take.axes[index], quietly));
    if (take.ticks) across.ticker.setv({ ticks: take.ticks }, quietly);
  };
})();
