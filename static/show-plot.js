// Fills a plot with `LivePlot.contents`, from app/components/plots/live.py, without telling the server.
weakerror.showPlot = (() => {
  function unpacked(value) {
    if (Array.isArray(value)) return value.map(unpacked);
    if (typeof value?.floats !== "string") return value;
    return new Float32Array(Uint8Array.from(atob(value.floats), (character) => character.charCodeAt(0)).buffer);
  }

  const quietly = { sync: false };

  const replace = (source, data) => source.setv({ data }, { ...quietly, check_eq: false });

  return (figure, contents, put = replace) => {
    if (!contents) return;
    for (const { name, data_source: source } of figure.renderers) {
      const layer = contents.layers[name];
      if (typeof layer === "string") {
        source.setv({ tags: [layer] }, quietly);
      } else if (layer) {
        put(source, Object.fromEntries(Object.entries(layer).map(([column, values]) => [column, unpacked(values)])));
      }
    }
    if (!contents.axes) return;
    const [across, up] = [figure.below[0], figure.left[0]];
    [across, up].forEach((axis, index) => axis?.setv(contents.axes[index], quietly));
    if (contents.ticks) across.ticker.setv({ ticks: contents.ticks }, quietly);
  };
})();
