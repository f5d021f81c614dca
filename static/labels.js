// Gives Bokeh's widgets the names and states that a screen reader needs and Bokeh leaves out.
setInterval(() => {
  const set = (element, name, value) => {
    if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  };
  for (const { model, shadow_el: inside, el } of weakerror.views()) {
    const [kind, label] = model.tags;
    const each = (selector) => inside?.querySelectorAll(selector) ?? [];
    for (const handle of each(".noUi-handle")) set(handle, "aria-label", `${model.title} slider`);
    for (const help of each(".bk-description")) {
      set(help, "aria-hidden", true);
      const [field] = each(".bk-input");
      set(field, "aria-description", help.title || model.description?.content?.text?.replace(/<[^>]+>/g, "") || "");
    }
    if (kind === "group") {
      set(el, "role", "group");
      set(el, "aria-label", label);
    }
    if ("active" in model.properties) {
      for (const button of each("button.bk-btn")) set(button, "aria-pressed", button.matches(".bk-active"));
    }
    if (model.type === "Figure") {
      const names = [...model.below, ...model.left].map((axis) => axis.axis_label).filter(Boolean);
      set(el, "role", "figure");
      set(el, "aria-label", `Plot of ${names.reverse().join(" against ")}`);
    }
    // A download button only listens on a link inside it, which the keyboard cannot reach.
    for (const link of each("button > a:not([role])")) {
      set(link, "role", "none");
      link.parentElement.addEventListener("click", (event) => event.target !== link && !link.contains(event.target) && link.click());
    }
  }
}, 400);
