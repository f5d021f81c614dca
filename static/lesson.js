// A lesson of the static site: its prediction, and its slider over takes that were drawn ahead.
// app/components/saved_page.py describes a take.
addEventListener("DOMContentLoaded", () => {
  const [find, each] = [(selector) => document.querySelector(selector), (selector) => document.querySelectorAll(selector)];
  const slider = find(".notches input");

  function showTake() {
    const take = weakerror.takes[slider.value];
    find(".notches output").textContent = slider.ariaValueText = take.label;
    take.parts.forEach(({ tags, value, html, hidden }, number) => {
      const [el, part] = [find(`[data-part="${number}"]`), weakerror.parts[number]];
      if (html !== part.html) el.innerHTML = html;
      el.hidden = hidden;
      Object.assign(part, { tags, value, html });
    });
    for (const { model } of weakerror.views()) {
      if (model.type === "Figure") weakerror.showPlot(model, take.plots[model.name]);
    }
  }

  async function reveal(choice) {
    if (document.body.classList.contains("answered")) return;
    document.body.classList.add("answered");
    find(`[data-verdict="${choice.value}"]`).hidden = false;
    choice.classList.add("chosen");
    for (const option of each(".option")) option.disabled = true;
    // A plot that is laid out while hidden has no size.
    await weakerror.embed();
    weakerror.film?.restart();
    slider.addEventListener("input", showTake);
    if (slider.value !== slider.defaultValue) showTake();
  }

  for (const choice of each(".option, .skip")) choice.addEventListener("click", () => reveal(choice));
  if (!find(".option")) reveal(find(".skip"));
});
