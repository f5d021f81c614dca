// A lesson of the static site: its prediction, and its slider, whose every notch was drawn ahead.
// Each notch has a `PageContents`, from app/components/saved_page.py.
addEventListener("DOMContentLoaded", () => {
  const [find, each] = [(selector) => document.querySelector(selector), (selector) => document.querySelectorAll(selector)];
  const slider = find(".notches input");

  function showNotch() {
    const contents = weakerror.byNotch[slider.value];
    find(".notches output").textContent = slider.ariaValueText = contents.label;
    contents.parts.forEach(({ tags, value, html, hidden }, number) => {
      const [el, part] = [find(`[data-part="${number}"]`), weakerror.parts[number]];
      if (html !== part.html) el.innerHTML = html;
      el.hidden = hidden;
      Object.assign(part, { tags, value, html });
    });
    for (const { model } of weakerror.views()) {
      if (model.type === "Figure") weakerror.showPlot(model, contents.plots[model.name]);
    }
  }

  async function reveal(choice) {
    document.body.classList.add("answered");
    for (const version of each("[data-answer]")) version.hidden = version.dataset.answer !== String(choice);
    // A plot that is laid out while hidden has no size.
    await weakerror.embed();
    weakerror.film?.restart();
    slider.addEventListener("input", showNotch);
    if (slider.value !== slider.defaultValue) showNotch();
  }

  // An answer is kept in the address, for a copied link, and in the tab, for a return from another lesson.
  function tabMemory() {
    try {
      return sessionStorage ?? {};
    } catch {
      // The browser's settings forbid it.
      return {};
    }
  }

  weakerror.answer = (choice) => {
    history.replaceState(null, "", `#answer=${choice}`);
    tabMemory()[location.pathname] = choice;
    reveal(choice);
    weakerror.revealPlots();
  };

  const earlier = location.hash.match(/^#answer=(\d)$/)?.[1] ?? tabMemory()[location.pathname];
  if (find(`[data-answer="${earlier}"]`)) reveal(earlier);
  else if (!find(".option")) reveal(0);
});
